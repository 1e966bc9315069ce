/**
 * The runtime, together with what it takes to store it. It is ahead of the disk by the jobs since the last commit.
 * So if a commit fails, or a job fails and cannot be undone, it is thrown away, and `recover` makes another.
 */
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { PutOptions, Runtime } from "../../../../runtime/runtime.ts";
import { Problem } from "../../../errors/problem.ts";
import type { AlertIndex } from "../alerts/alert-index.ts";
import type { EventLog } from "../events/event-log.ts";
import type { SeenTypes } from "../events/seen-types.ts";
import type { StoredPatterns } from "../patterns/stored-patterns.ts";
import type { View, ViewChanges } from "../patterns/views.ts";
import type { StandaloneSettings } from "../settings.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { type CountersRecord, keys } from "../store/format.ts";
import type { Writes } from "../store/record.ts";
import type { TableLog } from "../tables/table-log.ts";
import type { Logs, Recorder } from "./recorder.ts";
import { type Job, Undone } from "./task.ts";
import { Trimmer } from "./trimmer.ts";

export interface Commit extends ViewChanges {
  readonly writes: Writes;
  /** Whether it left some trimming for the next. */
  readonly untidy: boolean;
}

/** What a commit removes: nothing, deltas past their size, or all that has grown old. */
export type Trimming = "none" | "size" | "all";

export interface Parts extends Logs {
  readonly runtime: Runtime;
  readonly recorder: Recorder;
  readonly tableLog: TableLog;
  readonly seenTypes: SeenTypes;
}

/** How many spans of the event log are swept for a commit that trims all. */
const thoroughVisits = 128;

export class WorkingState implements Parts {
  readonly runtime: Runtime;
  readonly recorder: Recorder;
  readonly store: BufferedStore;
  readonly events: EventLog;
  readonly patterns: StoredPatterns;
  readonly alertIndex: AlertIndex;
  readonly tableLog: TableLog;
  readonly seenTypes: SeenTypes;
  private readonly trimmer: Trimmer;
  private compactionDue = false;
  private savedShared: string;
  /** A restored runtime lays out its shared state anew, so the first commit that writes anything writes every pattern. */
  private readonly restored: RunningPattern[];

  constructor(
    parts: Parts,
    settings: StandaloneSettings,
    private nextCommit: number,
  ) {
    this.runtime = parts.runtime;
    this.recorder = parts.recorder;
    this.store = parts.store;
    this.events = parts.events;
    this.patterns = parts.patterns;
    this.alertIndex = parts.alertIndex;
    this.tableLog = parts.tableLog;
    this.seenTypes = parts.seenTypes;
    this.trimmer = new Trimmer(this.store, this.patterns, this.tableLog, settings);
    this.recorder.keyFields = () => this.runtime.keyFields;
    this.savedShared = JSON.stringify(this.runtime.sharedState());
    this.restored = this.runtime.takeChanged();
  }

  /** Of all patterns. */
  get views(): ViewChanges {
    const views = new Map(this.patterns.all.map((stored) => [stored.pattern.name, stored.view()]));
    return { views, nextAlert: this.alertIndex.nextAlert };
  }

  /** Throws if the job refuses. Else returns its work, and then that of writing what it gave. */
  begin<Result>(job: Job<Result>): Pausable<Result> {
    this.recorder.beginJob();
    return this.recorded(job(this));
  }

  /** For one `publish`, `moveClock` or `passTime`. If it is refused half way, all that it did is taken back. */
  *undoable<Result>(work: Pausable<Result>): Pausable<Result> {
    this.runtime.beginUndo();
    let result: Result;
    try {
      result = yield* work;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.runtime.undo();
      this.recorder.undo();
      throw new Undone(error);
    }
    this.runtime.endUndo();
    return result;
  }

  *put(name: string, compiled: CompiledPattern, options: PutOptions, by: string | null): Pausable<View> {
    return this.patterns.put(yield* this.runtime.put(name, compiled, options), by).view();
  }

  delete(name: string): void {
    this.runtime.delete(name);
    this.patterns.delete(name);
  }

  /** Takes all that has happened since the last commit. No job and no other commit may be under way. */
  close(trimming: Trimming): Commit {
    const { runtime, store, patterns, trimmer, alertIndex } = this;
    this.recorder.save(this.nextCommit);
    this.seenTypes.save();
    patterns.cut();
    this.events.save();
    let untidy = trimming !== "none" && this.events.sweepSome(runtime, trimming === "all" ? thoroughVisits : 0);
    runtime.archived(this.events.nextUnwritten);
    if (trimming === "all") this.tableLog.free(runtime);
    if (trimming === "all" ? trimmer.trimOld() : trimming === "size" && trimmer.trimToSize()) untidy = true;
    if (this.saveIndex(trimming)) untidy = true;
    this.tableLog.save(runtime);

    const shared = runtime.sharedState();
    const sharedText = JSON.stringify(shared);
    patterns.touchVersions(runtime.takeChanged());
    const hasNews = store.writes.size > 0 || patterns.hasChanges || sharedText !== this.savedShared;
    if (hasNews) patterns.touchVersions(this.restored.splice(0));
    if (patterns.listChanged) store.put(keys.types, JSON.stringify(runtime.state().shelves));
    const { views, unused } = patterns.save();
    trimmer.addUnused(unused);
    const { nextAlert } = alertIndex;
    if (hasNews) {
      this.savedShared = sharedText;
      const { nextArrival, nextSerial } = runtime;
      const counters: CountersRecord = { nextArrival, nextSerial, nextCommit: ++this.nextCommit, nextAlert, shared };
      store.put(keys.counters, JSON.stringify(counters));
    }
    return { writes: store.beginCommit(), views, nextAlert, untidy };
  }

  private *recorded<Result>(work: Pausable<Result>): Pausable<Result> {
    const result = yield* work;
    yield* this.recorder.endJob();
    this.runtime.archived(this.events.nextUnwritten);
    return result;
  }

  /** Writes one segment at most. Returns whether another may be due. */
  private saveIndex(trimming: Trimming): boolean {
    if (this.alertIndex.save()) this.compactionDue = true;
    else if (trimming === "all" || (trimming === "size" && this.compactionDue)) {
      const starts = new Map(this.patterns.all.map(({ number, deltas }) => [number, deltas.firstKeptAlert]));
      this.compactionDue = this.alertIndex.compact((pattern) => starts.get(pattern) ?? Number.POSITIVE_INFINITY);
    }
    return this.compactionDue && trimming !== "none";
  }
}
