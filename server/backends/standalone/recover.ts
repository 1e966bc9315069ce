/** Rebuilds the working state by replaying the stored events, without pushing anything. Writes nothing. */

import type { Logger } from "pino";
import type { ZodType } from "zod";
import { compilePattern } from "../../../patterns/compile.ts";
import { highestExpressionDepth } from "../../../patterns/limits.ts";
import type { Kept } from "../../../runtime/output.ts";
import type { Pausable } from "../../../runtime/pausable.ts";
import { Runtime, type SavedPattern } from "../../../runtime/runtime.ts";
import type { MemoryGauge } from "../../capacity/memory.ts";
import { finishInSlices } from "../../capacity/slices.ts";
import { messageOf } from "../../errors/describe-error.ts";
import { EventLog } from "./events/event-log.ts";
import { StoredPattern, storedAlerts } from "./patterns/stored-pattern.ts";
import type { StandaloneSettings } from "./settings.ts";
import { DataFolderError, damaged } from "./store/errors.ts";
import { countersRecord, keys, prefixes, type StateRecord, stateRecord, typesRecord } from "./store/format.ts";
import { textOf } from "./store/record.ts";
import type { Store } from "./store/store.ts";
import { Recorder } from "./writing/recorder.ts";
import { Trimmer } from "./writing/trimmer.ts";
import { WorkingState } from "./writing/working-state.ts";

export interface Context {
  readonly store: Store;
  readonly settings: StandaloneSettings;
  readonly heap: MemoryGauge;
  readonly logger: Logger;
}

interface Progress {
  eventsRead: number;
  patternsRebuilt: number;
  patterns: number;
}

interface LoadedPattern extends SavedPattern {
  readonly number: number;
  readonly record: StateRecord;
}

/** What was accepted once must load, whatever the limits are now. */
const noLimits = { maxPatternBytes: Number.POSITIVE_INFINITY, maxExpressionDepth: highestExpressionDepth };
const reportEveryMs = 1000;

/** Rejects with a `DataFolderError`, or with the signal's reason. */
export async function recover(context: Context, signal: AbortSignal): Promise<WorkingState> {
  const { store, logger } = context;
  const began = performance.now();
  const progress: Progress = { eventsRead: 0, patternsRebuilt: 0, patterns: 0 };
  const reports = setInterval(() => logger.info(progress, "Replaying the log"), reportEveryMs);
  try {
    const working = await finishInSlices(withinHeap(replay(context, progress), context), signal);
    const { eventsRead: events, patterns } = progress;
    logger.info(
      { folder: store.folder, patterns, events, ms: Math.round(performance.now() - began) },
      "Replayed the log",
    );
    return working;
  } catch (error) {
    if (error instanceof DataFolderError || signal.aborted) throw error;
    throw damaged(store.folder, `a record cannot be replayed (${messageOf(error)})`);
  } finally {
    clearInterval(reports);
  }
}

function* withinHeap(work: Pausable<WorkingState>, { heap, store }: Context): Pausable<WorkingState> {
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

function* replay({ store, settings }: Context, progress: Progress): Pausable<WorkingState> {
  const read = <Value>(key: string, schema: ZodType<Value>): Value | undefined => {
    const text = store.get(key);
    return text === undefined ? undefined : schema.parse(JSON.parse(text));
  };
  const counters = read(keys.counters, countersRecord) ?? { nextArrival: 0, nextSerial: 0, nextCommit: 0 };
  const shelves = read(keys.types, typesRecord) ?? [];
  const stored = yield* storedPatterns(store);
  progress.patterns = stored.length;

  const events = new EventLog(store);
  const recorder = new Recorder(events, settings.maxDeltaBytes);
  function* counted(): Generator<Kept, void> {
    for (const kept of events.load()) {
      progress.eventsRead++;
      yield kept;
    }
  }
  const onRebuilt = (): void => void progress.patternsRebuilt++;
  const runtime = yield* Runtime.restore(recorder, { ...counters, shelves }, stored, counted(), onRebuilt);

  for (const { number, record } of stored) {
    const pattern = runtime.get(record.pattern.name);
    if (pattern) recorder.patterns.set(pattern.name, new StoredPattern(number, pattern, record));
  }
  const trimmer = new Trimmer(store, settings);
  trimmer.abandonAllBut([...recorder.patterns.values()]);
  return new WorkingState(runtime, recorder, events, trimmer, counters.nextCommit);
}

function* storedPatterns(store: Store): Pausable<LoadedPattern[]> {
  const patterns: LoadedPattern[] = [];
  for (const sealed of [...store.records(prefixes.states.range())]) {
    const number = prefixes.states.numberOf(sealed.key);
    const record = stateRecord.parse(JSON.parse(textOf(sealed)));
    const compiled = compilePattern(JSON.parse(store.get(prefixes.definitions.key(number)) ?? "null"), noLimits);
    const state = record.pattern;
    patterns.push({ number, record, compiled, state, alerts: storedAlerts(store, state.serial) });
    yield;
  }
  return patterns;
}
