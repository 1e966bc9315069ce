/**
 * The runtime, together with what it takes to store them. It is ahead of the disk by the jobs since the last commit,
 * so if a commit or a job fails it is thrown away, and `recover` makes another.
 */
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { PutOptions, Runtime } from "../../../../runtime/runtime.ts";
import type { EventLog } from "../events/event-log.ts";
import { StoredPattern, type View } from "../patterns/stored-pattern.ts";
import { type CountersRecord, type KeyPrefix, keys, prefixes } from "../store/format.ts";
import type { Writes } from "../store/record.ts";
import type { Recorder } from "./recorder.ts";
import type { Trimmer } from "./trimmer.ts";

export interface Commit {
  readonly writes: Writes;
  /** What readers may see once it is durable. Undefined for a pattern that was deleted. */
  readonly views: ReadonlyMap<string, View | undefined>;
  /** Whether it left some trimming for the next. */
  readonly untidy: boolean;
}

/** What a commit removes: nothing, deltas past their size, or all that has grown old. */
export type Trimming = "none" | "size" | "all";

/** How many spans of the event log a commit sweeps when it trims all. */
const thoroughVisits = 128;

export class WorkingState {
  private views = new Map<string, View | undefined>();
  private abandoned: KeyPrefix[] = [];
  private patternsChanged = false;

  constructor(
    readonly runtime: Runtime,
    readonly recorder: Recorder,
    private readonly events: EventLog,
    private readonly trimmer: Trimmer,
    private nextCommit: number,
  ) {}

  /** The pattern as it is now, which may not be durable yet. */
  view(name: string): View | undefined {
    const stored = this.recorder.patterns.get(name);
    stored?.deltas.cut(this.recorder.writes);
    return stored?.view();
  }

  *put(name: string, compiled: CompiledPattern, options: PutOptions): Pausable<void> {
    const pattern = yield* this.runtime.put(name, compiled, options);
    const stored = this.recorder.patterns.get(name);
    if (stored) {
      this.abandoned.push(prefixes.alerts.within(stored.pattern.serial));
      stored.pattern = pattern;
    } else this.recorder.patterns.set(name, new StoredPattern(pattern.serial, pattern));
    this.patternsChanged = true;
  }

  delete(name: string): void {
    const { patterns, writes } = this.recorder;
    const stored = patterns.get(name);
    if (!stored) return;
    this.runtime.delete(name);
    patterns.delete(name);
    writes.remove(prefixes.definitions.key(stored.number));
    writes.remove(prefixes.states.key(stored.number));
    this.abandoned.push(prefixes.deltas.within(stored.number), prefixes.alerts.within(stored.pattern.serial));
    this.views.set(name, undefined);
    this.patternsChanged = true;
  }

  /** Takes all that has happened since the last commit. No job and no other commit may be under way. */
  close(trimming: Trimming): Commit {
    const { runtime, trimmer, views } = this;
    const { patterns } = this.recorder;
    const writes = this.recorder.close(this.nextCommit);
    this.events.save(runtime, writes, trimming === "all" ? thoroughVisits : 0);
    const untidy =
      trimming === "all"
        ? trimmer.trimOld(patterns.values(), writes)
        : trimming === "size" && trimmer.trimToSize(patterns.values(), writes);
    for (const [name, stored] of patterns) {
      const view = stored.save(writes);
      if (view) views.set(name, view);
    }

    if (this.patternsChanged) writes.put(keys.types, JSON.stringify(runtime.state().shelves));
    if (!writes.isEmpty) {
      const { nextArrival, nextSerial } = runtime;
      const counters: CountersRecord = { nextArrival, nextSerial, nextCommit: ++this.nextCommit };
      writes.put(keys.counters, JSON.stringify(counters));
    }
    for (const prefix of this.abandoned) trimmer.abandon(prefix);
    this.abandoned = [];
    this.views = new Map();
    this.patternsChanged = false;
    return { writes, views, untidy };
  }
}
