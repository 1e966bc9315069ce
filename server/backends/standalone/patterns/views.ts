/** The patterns as of the last commit, which is all that readers see, and those who watch them. */
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { patternNotFound } from "../../refusals.ts";
import { Watchers } from "../../watchers.ts";
import type { Place } from "../deltas/cursor.ts";

export interface View {
  readonly name: string;
  readonly number: number;
  readonly version: number;
  readonly shadow: boolean;
  readonly compiled: CompiledPattern;
  /** Those of its warm start. */
  /** The end of its deltas. */
  readonly end: Place;
  /** The alert number of its last delta, or -1. */
  readonly lastAlert: number;
  /** Read when asked for, so that a commit need not visit every pattern. It may be ahead of the last commit. */
  readonly live: Pick<RunningPattern, "stats" | "clock" | "warnings">;
}

/** What a commit lets readers see. */
export interface ViewChanges {
  /** Undefined for a pattern that was deleted. */
  readonly views: ReadonlyMap<string, View | undefined>;
  readonly nextAlert: number;
}

export class Views {
  readonly watchers = new Watchers();
  /** The alerts before this number are durable. */
  nextAlert = 0;
  private readonly byName = new Map<string, View>();

  get all(): View[] {
    return [...this.byName.values()];
  }

  get sorted(): View[] {
    return this.all.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  get(name: string): View {
    const view = this.byName.get(name);
    if (!view) throw patternNotFound(name);
    return view;
  }

  withNumber(number: number): View | undefined {
    return this.all.find((view) => view.number === number);
  }

  update({ views, nextAlert }: ViewChanges): void {
    this.nextAlert = nextAlert;
    let patternsChanged = false;
    for (const [name, view] of views) {
      const old = this.byName.get(name);
      if (view) this.byName.set(name, view);
      else this.byName.delete(name);
      const deleted = old !== undefined && old.number !== view?.number;
      const grown = view !== undefined && (deleted || old?.end.position !== view.end.position);
      patternsChanged ||= deleted || old?.version !== view?.version;
      if (deleted) this.watchers.notifyDeleted(name);
      if (grown) this.watchers.notifyDeltas(name);
    }
    if (patternsChanged) this.watchers.notifyPatterns();
  }

  /** With all patterns, fresh from the disk. */
  replace({ views, nextAlert }: ViewChanges): void {
    const gone = Array.from(this.byName.keys(), (name) => [name, undefined] as const);
    this.update({ views: new Map([...gone, ...views]), nextAlert });
  }

  /** Keeps the last figures in place of the runtime, so that it can be freed. */
  detach(): void {
    for (const view of this.all) {
      const stats = view.live.stats();
      this.byName.set(view.name, {
        ...view,
        live: { stats: () => stats, clock: stats.clock, warnings: view.live.warnings },
      });
    }
  }
}
