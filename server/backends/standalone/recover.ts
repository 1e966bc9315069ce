/** Rebuilds the working state in one pass over the stored events, without pushing anything. Writes nothing. */
import type { Logger } from "pino";
import type { ZodType } from "zod";
import type { Kept } from "../../../runtime/output.ts";
import type { Pausable } from "../../../runtime/pausable.ts";
import { Runtime } from "../../../runtime/runtime.ts";
import type { MemoryGauge } from "../../capacity/memory.ts";
import { checkedEachSlice, finishInSlices } from "../../capacity/slices.ts";
import { messageOf } from "../../errors/describe-error.ts";
import { AlertIndex } from "./alerts/alert-index.ts";
import { EventLog } from "./events/event-log.ts";
import { SeenTypes } from "./events/seen-types.ts";
import { loadPatterns } from "./patterns/load.ts";
import { StoredPatterns } from "./patterns/stored-patterns.ts";
import type { StandaloneSettings } from "./settings.ts";
import { BufferedStore } from "./store/buffered-store.ts";
import { DataFolderError, damaged } from "./store/errors.ts";
import { countersRecord, keys, typesRecord } from "./store/format.ts";
import type { Store } from "./store/store.ts";
import { TableLog } from "./tables/table-log.ts";
import { Recorder } from "./writing/recorder.ts";
import { WorkingState } from "./writing/working-state.ts";

export interface Context {
  readonly store: Store;
  readonly settings: StandaloneSettings;
  readonly memory: MemoryGauge;
  readonly logger: Logger;
}

interface Progress {
  eventsRead: number;
  patterns: number;
}

const reportEveryMs = 1000;

/** Rejects with a `DataFolderError`, or with the signal's reason. */
export async function recover(context: Context, signal: AbortSignal): Promise<WorkingState> {
  const { store, logger } = context;
  const began = performance.now();
  const progress: Progress = { eventsRead: 0, patterns: 0 };
  const reports = setInterval(() => logger.info(progress, "Replaying the log"), reportEveryMs);
  try {
    const work = checkedEachSlice(replay(context, progress), () => assertFits(context));
    const working = await finishInSlices(work, signal);
    const { eventsRead: events, patterns } = progress;
    const ms = Math.round(performance.now() - began);
    logger.info({ folder: store.folder, patterns, events, ms }, "Replayed the log");
    return working;
  } catch (error) {
    if (error instanceof DataFolderError || signal.aborted) throw error;
    throw damaged(store.folder, `a record cannot be replayed (${messageOf(error)})`);
  } finally {
    clearInterval(reports);
  }
}

function assertFits({ memory, store }: Context): void {
  if (!memory.isExhausted) return;
  const { what, remedy } = memory.shortage;
  throw new DataFolderError(
    `The events and tables in the data folder ${store.folder} do not fit ${what}. Nothing was lost. To start, ${remedy}.`,
  );
}

function* replay({ store: committed, settings }: Context, progress: Progress): Pausable<WorkingState> {
  const read = <Value>(key: string, schema: ZodType<Value>): Value | undefined => {
    const text = committed.get(key);
    return text === undefined ? undefined : schema.parse(JSON.parse(text));
  };
  const counters = read(keys.counters, countersRecord) ?? {
    nextArrival: 0,
    nextSerial: 0,
    nextCommit: 0,
    nextAlert: 0,
  };
  const shelves = read(keys.types, typesRecord) ?? [];
  const loaded = yield* loadPatterns(committed);
  progress.patterns = loaded.length;

  const store = new BufferedStore(committed);
  const tableLog = new TableLog(store, counters.nextArrival);
  const timeline = yield* tableLog.load();
  const alertIndex = new AlertIndex(store, counters.nextAlert);
  yield* alertIndex.load(loaded.map(({ number }) => number));
  const logs = {
    store,
    alertIndex,
    events: new EventLog(store, counters.nextArrival),
    patterns: new StoredPatterns(store),
  };
  const recorder = new Recorder(logs, settings.maxDeltaBytes);
  function* counted(): Generator<Kept, void> {
    for (const kept of logs.events.load()) {
      progress.eventsRead++;
      yield kept;
    }
  }
  const options = { tables: tableLog.tables, archive: logs.events, details: true, scores: true };
  const runtime = yield* Runtime.restore(recorder, { ...counters, shelves, timeline }, loaded, counted(), options);

  for (const { number, record } of loaded) {
    const pattern = runtime.get(record.pattern.name);
    if (pattern) logs.patterns.restore(number, pattern, record);
  }
  const parts = { ...logs, runtime, recorder, tableLog, seenTypes: new SeenTypes(store) };
  return new WorkingState(parts, settings, counters.nextCommit);
}
