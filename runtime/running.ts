/**
 * One version of one pattern: its engine, its counters, its tie to the wall clock, and the alerts that still
 * suppress others. Frees an alert once no acceptable match could be near it.
 */
import { isDeepStrictEqual } from "node:util";
import type { Alert, Engine, Outcome, Snapshot } from "../engine/engine.ts";
import { createEngine } from "../engine/representation.ts";
import type { CompiledPattern, FieldUse } from "../patterns/compiled.ts";
import type { IdentifiedEvent } from "./events.ts";
import type { Output } from "./output.ts";
import { Past, type PastState } from "./past.ts";
import type { Pausable } from "./pausable.ts";
import type { PatternStats } from "./stats.ts";

/** An event is live if its time is this close to the time of its arrival. */
const liveWithinMs = 60_000;

/** How much is done between two yields, counting an event, a delta and 16 candidates as one each. */
const effortPerStep = 1024;

export interface Identity {
  readonly name: string;
  readonly version: number;
  /** Unique to this version of this pattern, among all that the matchers ever ran. */
  readonly serial: number;
  /** It holds no event that arrived earlier. */
  readonly since: number;
}

export interface Clocks {
  /** Null, here and below, until there is one. */
  readonly clock: number | null;
  readonly deadlineClock: number | null;
  /** The latest time given to the clock route. */
  readonly given: number | null;
  /** Event time minus wall time, if the event that set the clock was live. */
  readonly skew: number | null;
}

interface Counters {
  events: number;
  late: number;
  matches: number;
  withdrawn: number;
  truncated: number;
  busyMs: number;
}

export interface PatternState extends Identity, Clocks, PastState {
  readonly counters: Readonly<Counters>;
  /** The funnel, by the steps that the user wrote. */
  readonly fitted: readonly number[];
  /** The fields that it reads from these types, and that no event has had. */
  readonly unseen: readonly Pick<FieldUse, "name" | "types">[];
  /** What its warm start may have done to its alerts. */
  readonly warnings?: readonly string[] | undefined;
}

/** Events in order of arrival, with the arrival of each. */
export interface Batch {
  readonly events: IdentifiedEvent[];
  readonly arrivals: number[];
}

/** The order of keys counts only in `select`, where it is the order of a row's columns. */
export function sameDefinition(a: CompiledPattern, b: CompiledPattern): boolean {
  const columns = ({ definition }: CompiledPattern): string[] => Object.keys(definition.select ?? {});
  return isDeepStrictEqual(a.definition, b.definition) && isDeepStrictEqual(columns(a), columns(b));
}

export function statsOf({ steps }: CompiledPattern, state: PatternState, held: number): PatternStats {
  const { counters, clock, fitted, unseen } = state;
  const fieldsNeverSeen = [...new Set(unseen.map(({ name }) => name))];
  const funnel = steps.map(({ name }, step) => ({ step: name, fitted: fitted[step] ?? 0 }));
  const busyMs = Math.round(counters.busyMs * 1000) / 1000;
  return { ...counters, busyMs, held, clock, funnel, fieldsNeverSeen };
}

const orNull = (time: number): number | null => (Number.isFinite(time) ? time : null);

export class RunningPattern {
  readonly name: string;
  readonly version: number;
  readonly serial: number;
  readonly since: number;
  /** Rises whenever `state()` may have changed. */
  revision = 0;
  warnings: readonly string[] = [];
  past = new Past({ earliest: null });
  private readonly engine: Engine;
  private given: number | null = null;
  private skew: number | null = null;
  private counters: Counters = { events: 0, late: 0, matches: 0, withdrawn: 0, truncated: 0, busyMs: 0 };
  /** What the funnel had counted before this engine was made, less what it counted again in recovery. */
  private fittedBefore: readonly number[] = [];
  private unseen: readonly FieldUse[];
  private pushedAlerts: Alert[] = [];
  private alertsAfterPruning = 0;

  constructor(
    identity: Identity,
    readonly compiled: CompiledPattern,
    private readonly output: Output,
  ) {
    this.name = identity.name;
    this.version = identity.version;
    this.serial = identity.serial;
    this.since = identity.since;
    this.unseen = compiled.fields;
    this.engine = createEngine(compiled.query, {
      onDelta: (match, diff) => {
        if (diff > 0) this.counters.matches += diff;
        else this.counters.withdrawn -= diff;
        output.delta(this, match, diff);
      },
      onTruncated: ({ type, id }) => {
        this.counters.truncated++;
        output.truncated(this, { type, id: id ?? "" });
      },
      onAlert: (alert) => this.keepAlert(alert),
    });
  }

  get clock(): number | null {
    return orNull(this.engine.clock);
  }

  get held(): number {
    return this.engine.stats.held;
  }

  /** No event before this time matters to the pattern. */
  get horizon(): number {
    return this.engine.clock - this.compiled.retention;
  }

  /** No alert at or before this time matters. */
  get alertHorizon(): number {
    return this.horizon - (this.compiled.query.suppress ?? 0);
  }

  /** The wall time at which `passTime` next has work, or Infinity. */
  get nextDeadline(): number {
    return this.skew === null ? Number.POSITIVE_INFINITY : Math.ceil(this.engine.nextDeadline - this.skew);
  }

  /** An event before this time is late. */
  get floor(): number {
    return this.engine.clock - this.compiled.query.lateness;
  }

  set muted(muted: boolean) {
    this.engine.muted = muted;
  }

  /** Whether a pending deadline would have passed by the wall time `now`, were it `span` earlier. */
  isDueWithin(span: number, now: number): boolean {
    return this.engine.nextDeadline - span <= this.engine.deadlineClock || this.nextDeadline - span <= now;
  }

  isLate(event: IdentifiedEvent): boolean {
    return event.ts < this.floor || this.past.covers(event);
  }

  /** Inserts events of its types that arrived at the wall time `now`, and returns the positions of the late ones. */
  *read({ events, arrivals }: Batch, now: number): Pausable<number[]> {
    const before = this.engine.clock;
    const late: number[] = [];
    for (let next = 0; next < events.length; ) {
      if (next > 0) yield;
      const started = performance.now();
      next = this.insertSome(events, arrivals, next, late);
      this.spent(started);
    }
    this.counters.events += events.length;
    this.counters.late += late.length;
    if (this.engine.clock > before) this.tieToWallClock(now);
    if (this.unseen.length > 0) {
      const isIn = (use: FieldUse, event: IdentifiedEvent): boolean =>
        use.types.includes(event.type) && use.find(event) !== undefined;
      this.unseen = this.unseen.filter((use) => !events.some((event) => isIn(use, event)));
    }
    return late;
  }

  /** Counts an event that is too old to be worth showing to the engine. */
  countExpired(): void {
    this.counters.events++;
    this.counters.late++;
    this.revision++;
  }

  retract(event: IdentifiedEvent, arrival: number): Outcome {
    const started = performance.now();
    const outcome = this.engine.retract(event, arrival);
    if (outcome === "late") this.counters.late++;
    this.spent(started);
    return outcome;
  }

  /** With `arrivedAt`, as an event would that arrived at that wall time. */
  *moveClock(ts: number, arrivedAt?: number): Pausable<void> {
    const before = this.engine.clock;
    yield* this.passDeadlines(ts);
    const started = performance.now();
    this.engine.advance(ts);
    if (arrivedAt === undefined) this.given = Math.max(ts, this.given ?? ts);
    else if (ts > before) this.tieToWallClock(arrivedAt);
    this.spent(started);
  }

  /** Lets the deadlines pass that the wall clock has reached. */
  *passTime(now: number): Pausable<void> {
    if (this.skew !== null && Number.isFinite(now)) yield* this.passDeadlines(now + this.skew);
  }

  /**
   * One time after another, since many deadlines can come due at once. Stops at the last that is due, short of `ts`:
   * events may still be on their way, and one whose deadline counted as passed would alert before the next is read.
   */
  *passDeadlines(ts: number): Pausable<void> {
    const { engine } = this;
    while (engine.nextDeadline <= ts) {
      const started = performance.now();
      engine.passDeadlines(engine.nextDeadline);
      this.spent(started);
      yield;
    }
  }

  clocks(): Clocks {
    return { clock: this.clock, deadlineClock: orNull(this.engine.deadlineClock), given: this.given, skew: this.skew };
  }

  /** Moves no clock back. Meant for a muted pattern. */
  adoptClocks({ clock, deadlineClock, given, skew }: Clocks): void {
    if (clock !== null) this.engine.advance(clock);
    if (deadlineClock !== null) this.engine.passDeadlines(deadlineClock);
    this.given = given;
    this.skew = skew;
  }

  alerts(): Alert[] {
    const horizon = this.alertHorizon;
    return this.pushedAlerts.filter((alert) => alert.ts > horizon);
  }

  /** Takes over an alert that an earlier version pushed. */
  adoptAlert(alert: Alert): void {
    this.engine.restoreAlert(alert);
    this.keepAlert(alert);
  }

  state(): PatternState {
    const { name, version, serial, since } = this;
    return {
      name,
      version,
      serial,
      since,
      ...this.clocks(),
      counters: { ...this.counters },
      fitted: this.fitted(),
      unseen: this.unseen.map(({ name, types }) => ({ name, types })),
      warnings: this.warnings,
      ...this.past.state,
    };
  }

  /** The last step of recovery, after it has read again the events that it held. */
  restore(state: PatternState, alerts: readonly Alert[]): void {
    this.adoptClocks(state);
    for (const alert of alerts) this.engine.restoreAlert(alert);
    this.pushedAlerts = [...alerts];
    this.counters = { ...state.counters };
    this.warnings = state.warnings ?? [];
    this.past = new Past(state);
    this.fittedBefore = this.fitted().map((again, step) => (state.fitted[step] ?? again) - again);
    this.unseen = this.compiled.fields.filter(({ name, types }) =>
      state.unseen.some((use) => isDeepStrictEqual(use, { name, types })),
    );
  }

  stats(): PatternStats {
    return statsOf(this.compiled, this.state(), this.held);
  }

  snapshot(): Snapshot {
    return this.engine.snapshot();
  }

  /** Returns where it stopped. Kept out of the generator, where the loop would be compiled less well. */
  private insertSome(events: IdentifiedEvent[], arrivals: number[], from: number, late: number[]): number {
    const { engine, counters, past } = this;
    const { isRemembered } = past;
    const enough = from + counters.matches + counters.withdrawn + engine.stats.visited / 16 + effortPerStep;
    for (let index = from; index < events.length; index++) {
      const event = events[index];
      const arrival = arrivals[index];
      if (!event || arrival === undefined) continue;
      if ((!isRemembered && past.covers(event)) || engine.insert(event, arrival) === "late") late.push(index);
      if (index + counters.matches + counters.withdrawn + engine.stats.visited / 16 >= enough) return index + 1;
    }
    return events.length;
  }

  private tieToWallClock(arrivedAt: number): void {
    const skew = this.engine.clock - arrivedAt;
    this.skew = Math.abs(skew) <= liveWithinMs ? skew : null;
  }

  private keepAlert(alert: Alert): void {
    if (this.pushedAlerts.length > 2 * this.alertsAfterPruning) {
      this.pushedAlerts = this.alerts();
      this.alertsAfterPruning = this.pushedAlerts.length;
    }
    this.pushedAlerts.push(alert);
    this.output.alert?.(this, alert);
  }

  private fitted(): number[] {
    const { fitted } = this.engine.stats;
    return this.compiled.steps.map(({ position }, step) => (fitted[position] ?? 0) + (this.fittedBefore[step] ?? 0));
  }

  private spent(started: number): void {
    this.counters.busyMs += performance.now() - started;
    this.revision++;
  }
}
