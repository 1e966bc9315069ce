/**
 * Gives a folder of format 1 the records that format 2 adds, and splits its large records of events. After every commit
 * the folder is still one of format 1, which the earlier release can use. So an upgrade that was cut short starts again
 * from nothing. It is complete when the caller has written the new number into `format.json`.
 */
import type { Row } from "../../../engine/query.ts";
import { isRecord } from "../../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import type { Pausable } from "../../../runtime/pausable.ts";
import { finishInSlices } from "../../capacity/slices.ts";
import { messageOf } from "../../errors/describe-error.ts";
import { AlertIndex } from "./alerts/alert-index.ts";
import { type Cause, causeOf, DetailsDraft } from "./alerts/details.ts";
import { chunkOf, headerOf, truncatedIn } from "./deltas/chunk.ts";
import { type Item, recordBytes, writeRecords } from "./events/event-record.ts";
import { SeenTypes } from "./events/seen-types.ts";
import { type LoadedPattern, loadPatterns } from "./patterns/load.ts";
import { writeVersion } from "./patterns/stored-patterns.ts";
import type { Context } from "./recover.ts";
import { BufferedStore } from "./store/buffered-store.ts";
import { CommitError, DataFolderError, damaged } from "./store/errors.ts";
import { countersRecord, format2Prefixes, type KeyPrefix, keys, prefixes } from "./store/format.ts";
import { contentOf, type SealedRecord } from "./store/record.ts";
import type { Store } from "./store/store.ts";

const bytesPerCommit = 8 * 2 ** 20;
const writesPerCommit = 16_384;

/** Rejects with a `DataFolderError`, or with the signal's reason. */
export async function upgrade({ store: committed, logger }: Context, signal: AbortSignal): Promise<void> {
  logger.info({ folder: committed.folder }, "Upgrading the data folder from format 1 to format 2");
  const store = new BufferedStore(committed);
  async function commitAll(work: Pausable<void>): Promise<void> {
    function* untilCommit(): Pausable<boolean> {
      while (store.writes.bytes < bytesPerCommit && store.writes.size < writesPerCommit) {
        if (work.next().done) return true;
        yield;
      }
      return false;
    }
    for (let done = false; !done; store.endCommit()) {
      done = await finishInSlices(untilCommit(), signal);
      if (store.writes.size > 0) await committed.commit(store.beginCommit());
    }
  }
  try {
    const patterns = await finishInSlices(loadPatterns(committed), signal);
    await commitAll(clearEarlierAttempt(store));
    await commitAll(splitEvents(store));
    await commitAll(describePatterns(store, patterns));
  } catch (error) {
    if (signal.aborted) throw error;
    if (!(error instanceof CommitError))
      throw damaged(committed.folder, `a record cannot be upgraded (${messageOf(error)})`);
    throw new DataFolderError(
      `The data folder ${committed.folder} cannot be upgraded: ${error.message}. Nothing was lost, and it still has ` +
        "format 1. Make room on its disk, and start again.",
    );
  }
}

/** The first record from this number on. No reader stays open, so the pages that the upgrade frees can be used again. */
function recordFrom(store: Store, prefix: KeyPrefix, number: number): SealedRecord | undefined {
  const [record] = store.records({ ...prefix.range(number), limit: 1 });
  return record;
}

function* clearEarlierAttempt(store: BufferedStore): Pausable<void> {
  for (const prefix of Object.values(format2Prefixes)) {
    for (const key of store.committed.keys(prefix.range())) {
      store.remove(key);
      yield;
    }
  }
}

/** Also notes their types and fields. */
function* splitEvents(store: BufferedStore): Pausable<void> {
  const seenTypes = new SeenTypes(store);
  for (let record = recordFrom(store.committed, prefixes.events, 0); record; ) {
    const from = prefixes.events.numberOf(record.key);
    const json = contentOf(record);
    const items: Item[] = JSON.parse(json.toString());
    seenTypes.add(items.flatMap((item) => (typeof item === "number" ? [] : Array.isArray(item) ? [item[0]] : [item])));
    const parts = json.length > 2 * recordBytes ? [...writeRecords(store.writes, from, json)] : [];
    yield;
    record = recordFrom(store.committed, prefixes.events, (parts.at(-1)?.from ?? from) + 1);
  }
  seenTypes.save();
}

/** Writes each pattern's current version, and numbers the deltas of all in the order of their chunks' times. */
function* describePatterns(store: BufferedStore, patterns: readonly LoadedPattern[]): Pausable<void> {
  for (const { number, state, compiled } of patterns) {
    writeVersion(store.writes, number, { version: state.version, definition: compiled.definition, at: null, by: null });
  }
  const index = new AlertIndex(store, 0);
  const headAfter = (pattern: LoadedPattern, position: number) => {
    const prefix = prefixes.deltas.within(pattern.number);
    const record = recordFrom(store.committed, prefix, position + 1);
    return record ? [{ pattern, record, end: prefix.numberOf(record.key), time: headerOf(record).time }] : [];
  };
  const heads = patterns.flatMap((pattern) => headAfter(pattern, 0));
  const causeIn = causeFinder(patterns);
  while (heads.length > 0) {
    const head = heads.reduce((earliest, other) => (other.time < earliest.time ? other : earliest));
    const { pattern, record, end, time } = head;
    const details = new DetailsDraft();
    for (const [entry, text] of chunkOf(record).entries.entries()) {
      if (truncatedIn(text)) continue;
      const cause = causeIn(pattern, JSON.parse(text).match, time);
      details.add(index.nextAlert, entry, cause, "null");
      index.add(pattern.number, index.nextAlert++, cause);
    }
    details.write(store.writes, pattern.number, end, true);
    if (index.save()) while (index.compact(() => 0)) yield;
    heads.splice(heads.indexOf(head), 1, ...headAfter(pattern, end));
    yield;
  }
  const counters = store.get(keys.counters);
  if (counters === undefined) return;
  store.put(
    keys.counters,
    JSON.stringify({ ...countersRecord.parse(JSON.parse(counters)), nextAlert: index.nextAlert }),
  );
}

function isEvent(value: unknown): value is IdentifiedEvent {
  return isRecord(value) && typeof value.type === "string" && typeof value.ts === "number" && "id" in value;
}

/**
 * Format 1 has only a delta's match. If that shows whole events, the latest gives the time and the keys. Else the keys
 * are the columns that select a key field or an id, and the time is the latest that is selected, or that of the writing.
 */
function causeFinder(patterns: readonly LoadedPattern[]): (pattern: LoadedPattern, match: Row, time: number) => Cause {
  const named = patterns.flatMap(({ compiled }) => compiled.keyFields.map((field) => [field.name, field] as const));
  const keyFields = [...new Map(named).values()];
  const keyNames = new Set(["id", ...keyFields.map(({ name }) => name)]);
  return ({ compiled }, match, time) => {
    const latest = Object.values(match)
      .filter(isEvent)
      .sort((a, b) => b.ts - a.ts)[0];
    if (latest) return causeOf(latest.ts, [latest.id, ...keyFields.map((field) => field.read(latest))], null);
    const valuesOf = (isWanted: (field: string) => boolean): unknown[] =>
      Object.entries(match).flatMap(([column, value]) => {
        const selected = compiled.definition.select?.[column] ?? column;
        return isWanted(selected.replace(/^\w+\./, "")) || isWanted(selected) ? [value] : [];
      });
    const times = valuesOf((field) => field === "ts").filter((value) => typeof value === "number");
    return causeOf(
      times.length > 0 ? Math.max(...times) : time,
      valuesOf((field) => keyNames.has(field)),
      null,
    );
  };
}
