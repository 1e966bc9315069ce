/**
 * What one event, retraction or move of a clock does, whichever door it came through. Each is decided on its own, so
 * the result does not depend on how events were split into requests.
 * An event in order costs one lookup of its id, one move for each distinct clock of its type, and the engine's work.
 */
import type { Outcome } from "../engine/engine.ts";
import type { Event, Row } from "../engine/query.ts";
import type { Engine } from "../engine/shared-engine.ts";
import { flags, type Tuple } from "../engine/store/tuple.ts";
import type { SharedClock } from "./clock.ts";
import { type EventId, identified, isIdentified } from "./events.ts";
import { hashOfId } from "./ids.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { Miss, Output, Reason, RuntimeOptions } from "./output.ts";
import type { PatternSet } from "./pattern-set.ts";
import { finish, type Pausable } from "./pausable.ts";
import type { Route } from "./routes.ts";
import type { RunningPattern } from "./running.ts";
import type { Exclusion } from "./saved-state.ts";
import { scoreOf } from "./score.ts";

/** Hears of the events that some pattern does not read. */
export interface Omissions {
  duplicate(event: Event, firstArrival: number): void;
  missed(pattern: RunningPattern, event: Event, miss: Miss): void;
}

export interface Retraction {
  /** Whether some pattern applied it, whether it was late for some, and whether the change of some was truncated. */
  readonly applied: boolean;
  readonly late: boolean;
  readonly truncated: boolean;
}

const nobody: readonly RunningPattern[] = [];

const isSubset = <Item>(some: readonly Item[], all: readonly Item[]): boolean => some.every((one) => all.includes(one));

export class EventWriter {
  private readonly engine: Engine;
  private reasons: Reason[] = [];
  private incomplete: string[] = [];
  private hasScore = false;

  constructor(
    private readonly patternSet: PatternSet,
    private readonly kept: KeptEvents,
    private readonly output: Output,
    private readonly options: RuntimeOptions,
  ) {
    this.engine = kept.engine;
  }

  /** Whether deadlines have to pass before the event. A caller that can pause lets them, with `passDeadlines`. */
  bringsDeadlines(route: Route, event: Event): boolean {
    return route.hasDeadlineBy(event.ts) && (!isIdentified(event) || this.kept.find(route, event.id) === 0);
  }

  *passDeadlines({ withDeadlines, clocks }: Route, event: Event): Pausable<void> {
    for (const pattern of withDeadlines) {
      if (pattern.eventDeadline <= event.ts && !pattern.isLate(event)) yield* pattern.passDeadlines(event.ts);
    }
    for (const clock of clocks) clock.findNextDeadline();
  }

  /** `now` is the wall time of its arrival, or NaN. It is "late" if it is so for every pattern, and is then not kept. */
  insert(route: Route, event: Event, now: number, omissions?: Omissions): Outcome {
    const { engine, kept } = this;
    const { id, ts } = event;
    const hasId = id !== undefined && id !== null;
    const hash = hasId ? hashOfId(id, route.salt) : 0;
    const first = hasId ? kept.ids.find(route.relation, id, hash) : 0;
    if (first !== 0) return this.repeated(route, event, first, omissions);
    const late = this.mayBeLate(route, ts) ? this.lateFor(route, event, omissions) : nobody;
    if (late.length === route.readers.length) return this.refuse(event, late);
    this.moveClocks(route, event, now, late);
    if (ts < route.latestEarliest) this.noteEarliest(route, ts, late);
    if (this.options.isWanted?.(event) === false) {
      if (hasId) kept.ids.add(engine.append(route.handlers, event, flags.unindexed), hash);
      return "applied";
    }
    for (const { representation } of late)
      representation.view.hide(engine.nextArrival, ts, representation.settledFloor);
    const tuple = engine.append(route.handlers, event, late === nobody ? 0 : flags.excluded);
    if (hasId) kept.ids.add(tuple, hash);
    if (late !== nobody) this.excludeLate(tuple, late);
    const truncated = engine.dispatch(
      route.handlers,
      tuple,
      late === nobody ? undefined : late.map((one) => one.representation),
    );
    if (this.hasScore) this.report(event, engine.nextArrival - 1);
    return truncated ? "truncated" : "applied";
  }

  /** Undefined if the id is not remembered. */
  retract(route: Route, id: EventId): Retraction | undefined {
    const { engine, kept } = this;
    const tuple = kept.find(route, id);
    if (tuple === 0) return undefined;
    const [arrival, event] = [engine.store.order.arrivalOf(tuple), engine.store.eventOf(tuple)];
    const without = new Set(kept.exclusions.get(arrival)?.without);
    const applied: RunningPattern[] = [];
    let [late, truncated] = [false, false];
    for (const pattern of route.readers) {
      if (arrival < pattern.since) continue;
      const [isLate, sees] = [pattern.isLate(event), !without.has(pattern.serial)];
      if (sees && event.ts >= pattern.floor) {
        applied.push(pattern);
        const isIndexed = (engine.store.flagsOf(tuple) & flags.unindexed) === 0;
        if (isIndexed && pattern.retract(tuple)) truncated = true;
      } else if (isLate) {
        late = true;
        if (sees) pattern.countLate();
      }
    }
    if (!late) {
      engine.store.remove(tuple);
      this.output.excluded?.(arrival, { without: [], retracted: "wholly" });
      kept.compact(route);
    } else if (applied.length > 0) {
      for (const { representation } of applied) engine.hide(tuple, representation);
      this.exclude(arrival, applied, "partly");
    }
    for (const clock of route.clocks) clock.findNextDeadline();
    return { applied: applied.length > 0, late, truncated };
  }

  /** With `arrivedAt`, as an event would that arrived at that wall time. `patterns` are in the order of their serials. */
  *moveClock(patterns: readonly RunningPattern[], ts: number, arrivedAt?: number): Pausable<void> {
    const { patternSet } = this;
    for (const pattern of patterns) {
      yield* pattern.passDeadlines(ts);
      if (arrivedAt !== undefined || ts <= (pattern.given ?? Number.NEGATIVE_INFINITY)) continue;
      pattern.willChange();
      pattern.given = ts;
    }
    for (const clock of patternSet.separate(patterns.filter(({ sharedClock }) => sharedClock.time < ts))) {
      if (arrivedAt === undefined) clock.time = ts;
      else clock.follow(ts, arrivedAt);
    }
    for (const clock of patternSet.clocks) clock.findNextDeadline();
    patternSet.mayRegroup ||= new Set(patternSet.clocks.map(({ types }) => types)).size < patternSet.clocks.length;
    for (const route of patternSet.routes.values()) this.kept.expire(route.relation, route.horizon);
  }

  /** Notes that the patterns do not see the event. */
  exclude(arrival: number, patterns: readonly RunningPattern[], retracted?: "partly"): void {
    const known = this.kept.exclusions.get(arrival);
    const without = [...(known?.without ?? []), ...patterns.map(({ serial }) => serial)];
    const exclusion: Exclusion = { ...known, without, ...(retracted && { retracted }) };
    this.kept.exclusions.set(arrival, exclusion);
    this.output.excluded?.(arrival, exclusion);
  }

  onScored({ name, version }: RunningPattern, match: Row | undefined, score: number, truncated: boolean): void {
    if (match !== undefined) this.reasons.push({ pattern: name, version, score, match });
    if (truncated) this.incomplete.push(name);
    this.hasScore ||= match !== undefined || truncated;
  }

  /** Forgets the score of an event that was given up half way. */
  dropScore(): void {
    this.reasons = [];
    this.incomplete = [];
    this.hasScore = false;
  }

  private repeated(route: Route, event: Event, first: Tuple, omissions: Omissions | undefined): Outcome {
    const arrival = this.engine.store.order.arrivalOf(first);
    omissions?.duplicate(event, arrival);
    if (arrival >= route.latestSince) return "ignored";
    for (const pattern of route.readers) if (arrival < pattern.since) omissions?.missed(pattern, event, "unread");
    return "ignored";
  }

  private mayBeLate({ clocks, forgottenUntil }: Route, ts: number): boolean {
    for (const { time, leastLateness } of clocks) if (ts < time - leastLateness) return true;
    return ts < forgottenUntil;
  }

  private lateFor({ readers }: Route, event: Event, omissions: Omissions | undefined): readonly RunningPattern[] {
    const late = readers.filter((pattern) => pattern.isLate(event));
    for (const pattern of late) {
      pattern.countLate();
      omissions?.missed(pattern, event, event.ts < pattern.floor ? "late" : "forgotten");
      if (pattern.isScored) this.onScored(pattern, undefined, 0, true);
    }
    return late.length === 0 ? nobody : late;
  }

  private refuse(event: Event, late: readonly RunningPattern[]): Outcome {
    for (const { funnel } of late) funnel.add([1]);
    if (this.hasScore) this.report(event, undefined);
    return "late";
  }

  private moveClocks(route: Route, event: Event, now: number, late: readonly RunningPattern[]): void {
    const { ts } = event;
    if (route.hasDeadlineBy(ts)) finish(this.passDeadlines(route, event));
    let moved: SharedClock | undefined;
    for (const clock of route.clocks) {
      if (ts <= clock.time || (late !== nobody && isSubset(clock.patterns, late))) continue;
      clock.follow(ts, now);
      if (moved?.types === clock.types) this.patternSet.mayRegroup = true;
      moved = clock;
    }
    if (moved !== undefined) for (const other of route.related) this.kept.expire(other.relation, other.horizon);
  }

  private noteEarliest(route: Route, ts: number, late: readonly RunningPattern[]): void {
    for (const pattern of route.readers) {
      if (ts >= pattern.forgotten.earliest || late.includes(pattern)) continue;
      pattern.willChange();
      pattern.forgotten.earliest = ts;
    }
    route.findLatestEarliest();
  }

  /** The shared counters are about to count the tuple for them too. */
  private excludeLate(tuple: Tuple, late: readonly RunningPattern[]): void {
    const { store } = this.engine;
    for (const { funnel } of late) {
      const counts: number[] = [];
      funnel.tally(store, tuple, counts, -1);
      funnel.add(counts);
    }
    this.exclude(store.order.arrivalOf(tuple), late);
  }

  private report(event: Event, arrival: number | undefined): void {
    const { reasons, incomplete } = this;
    this.dropScore();
    this.output.scored?.(identified(event), arrival, { score: scoreOf(reasons), reasons, incomplete });
  }
}
