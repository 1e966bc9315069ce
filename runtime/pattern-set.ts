/**
 * The patterns that run, arranged for events: by type into routes, and by time into shared clocks.
 * Arranging them visits every pattern, and is needed only when patterns start or stop, or their clocks part or meet.
 */
import { regroup, type SharedClock } from "./clock.ts";
import type { KeptEvents } from "./kept-events.ts";
import { Route } from "./routes.ts";
import type { RunningPattern } from "./running.ts";
import { UnseenFields } from "./unseen-fields.ts";
import { FieldChecker } from "./warnings.ts";

export class PatternSet {
  readonly patterns = new Map<string, RunningPattern>();
  /** A type that nobody reads has no route. */
  readonly routes = new Map<string, Route>();
  clocks: readonly SharedClock[] = [];
  /** In the order in which they started. */
  started: readonly RunningPattern[] = [];
  /** Whether some clocks may have met since it was last arranged. */
  mayRegroup = false;
  private checker: FieldChecker | undefined = undefined;
  private unseen: UnseenFields | undefined = undefined;

  constructor(private readonly kept: KeptEvents) {}

  get fieldChecker(): FieldChecker {
    this.checker ??= new FieldChecker([...this.patterns.values()]);
    return this.checker;
  }

  get unseenFields(): UnseenFields {
    this.unseen ??= new UnseenFields(this.started);
    return this.unseen;
  }

  /** `arrange` must follow. Patterns must start in the order of their serials. */
  start(pattern: RunningPattern): void {
    const old = this.patterns.get(pattern.name);
    this.patterns.set(pattern.name, pattern);
    this.started = [...this.started, pattern];
    this.kept.engine.start(pattern.representation);
    pattern.funnel.start();
    pattern.isStarted = true;
    pattern.willChange();
    if (old) this.stop(old);
  }

  /** `arrange` must follow. */
  stop(pattern: RunningPattern): void {
    if (this.patterns.get(pattern.name) === pattern) this.patterns.delete(pattern.name);
    this.started = this.started.filter((other) => other !== pattern);
    pattern.funnel.stop();
    pattern.retire();
    this.kept.engine.stop(pattern.representation);
  }

  /** Puts `patterns` in the order of these names. */
  sortAs(names: readonly string[]): void {
    for (const name of names) {
      const pattern = this.patterns.get(name);
      if (pattern && this.patterns.delete(name)) this.patterns.set(name, pattern);
    }
  }

  /** The caller must then set the horizons. */
  arrange(): void {
    const { engine } = this.kept;
    this.mayRegroup = false;
    this.checker = undefined;
    this.unseen = undefined;
    this.assign(regroup(this.started, this.clocks, engine.pool.cells));
  }

  /** Gives these patterns clocks that no other has, and returns them. */
  separate(patterns: readonly RunningPattern[]): SharedClock[] {
    const { cells } = this.kept.engine.pool;
    const chosen = new Set(patterns);
    const parted: SharedClock[] = [];
    const clocks = [...new Set(patterns.map(({ sharedClock }) => sharedClock))].map((clock) => {
      const others = clock.patterns.filter((pattern) => !chosen.has(pattern));
      if (others.length === 0) return clock;
      const [copy, members] = [clock.copy(), clock.patterns.filter((pattern) => chosen.has(pattern))];
      for (const pattern of members) pattern.useClock(copy);
      copy.assign(members, cells);
      clock.assign(others, cells);
      parted.push(copy);
      return copy;
    });
    if (parted.length > 0) this.assign([...this.clocks, ...parted]);
    return clocks;
  }

  private assign(clocks: readonly SharedClock[]): void {
    const { kept, routes } = this;
    this.clocks = clocks;
    const readersOf = new Map<string, RunningPattern[]>();
    for (const pattern of this.started) {
      for (const type of pattern.compiled.types)
        if (!readersOf.get(type)?.push(pattern)) readersOf.set(type, [pattern]);
    }
    for (const [type, { relation }] of routes) {
      if (readersOf.has(type)) continue;
      routes.delete(type);
      kept.expire(relation, Number.POSITIVE_INFINITY);
    }
    for (const [type, readers] of readersOf) {
      const state = { type, since: kept.engine.nextArrival, floors: [] };
      const route = routes.get(type) ?? new Route(state, kept.engine.handlersOf(type));
      routes.set(type, route);
      route.assign(readers);
    }
    for (const route of routes.values()) {
      const types = new Set(route.clocks.flatMap(({ patterns }) => patterns[0]?.compiled.types ?? []));
      route.related = [...types].flatMap((type) => routes.get(type) ?? []);
    }
  }
}
