/** Rebuilds the ledger by replaying the stored events, without pushing anything. Writes nothing. */

import type { Logger } from "pino";
import type { ZodType } from "zod";
import { compilePattern } from "../../../patterns/compile.ts";
import { highestExpressionDepth } from "../../../patterns/limits.ts";
import type { Kept } from "../../../runtime/output.ts";
import type { Pausable } from "../../../runtime/pausable.ts";
import { Runtime, type SavedPattern } from "../../../runtime/runtime.ts";
import type { HeapGauge } from "../../capacity/heap.ts";
import { finishInSlices } from "../../capacity/slices.ts";
import { messageOf } from "../../errors/describe-error.ts";
import { Book, storedAlerts } from "./book.ts";
import { EventLog } from "./event-log.ts";
import { Journal } from "./journal.ts";
import { Ledger } from "./ledger.ts";
import type { NodeSettings } from "./settings.ts";
import { DataFolderError, damaged } from "./store/errors.ts";
import { countersRecord, keys, type StateRecord, stateRecord, tables, typesRecord } from "./store/format.ts";
import { textOf } from "./store/record.ts";
import type { Store } from "./store/store.ts";
import { Trimmer } from "./trimmer.ts";

export interface Surroundings {
  readonly store: Store;
  readonly settings: NodeSettings;
  readonly heap: HeapGauge;
  readonly logger: Logger;
}

interface Progress {
  eventsRead: number;
  patternsRebuilt: number;
  patterns: number;
}

interface StoredPattern extends SavedPattern {
  readonly number: number;
  readonly record: StateRecord;
}

/** What was accepted once must load, whatever the limits are now. */
const noLimits = { maxPatternBytes: Number.POSITIVE_INFINITY, maxExpressionDepth: highestExpressionDepth };
const reportEveryMs = 1000;

/** Rejects with a `DataFolderError`, or with the signal's reason. */
export async function recover(surroundings: Surroundings, signal: AbortSignal): Promise<Ledger> {
  const { store, logger } = surroundings;
  const began = performance.now();
  const progress: Progress = { eventsRead: 0, patternsRebuilt: 0, patterns: 0 };
  const reports = setInterval(() => logger.info(progress, "Replaying the log"), reportEveryMs);
  try {
    const ledger = await finishInSlices(withinHeap(replay(surroundings, progress), surroundings), signal);
    const { eventsRead: events, patterns } = progress;
    logger.info(
      { folder: store.folder, patterns, events, ms: Math.round(performance.now() - began) },
      "Replayed the log",
    );
    return ledger;
  } catch (error) {
    if (error instanceof DataFolderError || signal.aborted) throw error;
    throw damaged(store.folder, `a record cannot be replayed (${messageOf(error)})`);
  } finally {
    clearInterval(reports);
  }
}

function* withinHeap(work: Pausable<Ledger>, { heap, store }: Surroundings): Pausable<Ledger> {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (heap.isExhausted) {
      throw new DataFolderError(
        `The events in the data folder ${store.folder} do not fit the heap. It was left as it is. Give Node more, ` +
          "as with NODE_OPTIONS=--max-old-space-size=8192.",
      );
    }
    yield;
  }
}

function* replay({ store, settings }: Surroundings, progress: Progress): Pausable<Ledger> {
  const read = <Value>(key: string, schema: ZodType<Value>): Value | undefined => {
    const text = store.get(key);
    return text === undefined ? undefined : schema.parse(JSON.parse(text));
  };
  const counters = read(keys.counters, countersRecord) ?? { nextArrival: 0, nextSerial: 0, nextCommit: 0 };
  const shelves = read(keys.types, typesRecord) ?? [];
  const stored = yield* storedPatterns(store);
  progress.patterns = stored.length;

  const events = new EventLog(store);
  const journal = new Journal(events, settings.maxDeltaBytes);
  function* counted(): Generator<Kept, void> {
    for (const kept of events.load()) {
      progress.eventsRead++;
      yield kept;
    }
  }
  const onRebuilt = (): void => void progress.patternsRebuilt++;
  const matchers = yield* Runtime.restore(journal, { ...counters, shelves }, stored, counted(), onRebuilt);

  for (const { number, record } of stored) {
    const pattern = matchers.get(record.pattern.name);
    if (pattern) journal.books.set(pattern.name, new Book(number, pattern, record));
  }
  const trimmer = new Trimmer(store, settings);
  trimmer.abandonAllBut([...journal.books.values()]);
  return new Ledger(matchers, journal, events, trimmer, counters.nextCommit);
}

function* storedPatterns(store: Store): Pausable<StoredPattern[]> {
  const patterns: StoredPattern[] = [];
  for (const sealed of [...store.records(tables.states.range())]) {
    const number = tables.states.numberOf(sealed.key);
    const record = stateRecord.parse(JSON.parse(textOf(sealed)));
    const compiled = compilePattern(JSON.parse(store.get(tables.definitions.key(number)) ?? "null"), noLimits);
    const state = record.pattern;
    patterns.push({ number, record, compiled, state, alerts: storedAlerts(store, state.serial) });
    yield;
  }
  return patterns;
}
