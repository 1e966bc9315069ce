/**
 * One version of one pattern: its representation in the engine, its counters, and the alerts that still suppress
 * others. Its clock and most of its counts are shared, so an event that gives it no delta changes nothing here.
 * Frees an alert once no acceptable match could be near it.
 */
import { isDeepStrictEqual } from "node:util";
import type { Alert, Listener, Snapshot } from "../engine/engine.ts";
import type { Event, Query, Row } from "../engine/query.ts";
import type { Representation } from "../engine/representation.ts";
import type { Engine } from "../engine/shared-engine.ts";
import type { Tuple } from "../engine/store/tuple.ts";
import type { CompiledPattern, FieldUse } from "../patterns/compiled.ts";
import type { ChangeLog } from "./change-log.ts";
import { SharedClock } from "./clock.ts";
import { identified } from "./events.ts";
import { ForgottenIds } from "./forgotten-ids.ts";
import { Funnel } from "./funnel.ts";
import type { Output, RuntimeOptions } from "./output.ts";
import type { Pausable } from "./pausable.ts";
import type { Counts, PatternState, SavedAlert } from "./saved-state.ts";
import { noCounts, type PatternStats, statsOf } from "./stats.ts";

export type Identity = Pick<PatternState, "name" | "version" | "serial" | "since">;
export type Clocks = Pick<PatternState, "clock" | "deadlineClock" | "given" | "skew">;

/** What all the patterns of a runtime have in common. */
export interface Context {
  readonly engine: Engine;
  readonly output: Output;
  readonly options: RuntimeOptions;
  readonly changes: ChangeLog;
  onScored(pattern: RunningPattern, match: Row | undefined, score: number, truncated: boolean): void;
}

export const orNull = (time: number): number | null => (Number.isFinite(time) ? time : null);
const never = Number.NEGATIVE_INFINITY;

const noMatches: Snapshot = {
  *matches() {},
  *count() {
    yield;
    return 0;
  },
  close() {},
};

function queryOf({ query, definition }: CompiledPattern, { pushAll }: RuntimeOptions): Query {
  return !pushAll || query.push
    ? query
    : { ...query, push: true, suppress: definition.mode === "pull" ? undefined : query.suppress };
}

export class RunningPattern {
  isStarted = false;
  name = "";
  version = 0;
  serial = 0;
  since = 0;
  sharedClock: SharedClock;
  /** The latest time given to the clock route. */
  given: number | null = null;
  startWarnings: readonly string[] = [];
  forgotten = new ForgottenIds({ earliest: null });
  unseen: readonly FieldUse[];
  carried: Counts = noCounts;
  lastMatchTs: number | null = null;
  readonly representation: Representation;
  readonly funnel: Funnel;
  /** Whether it gives reasons. */
  readonly isScored: boolean;
  private counts = { late: 0, matches: 0, withdrawn: 0, truncated: 0 };
  private pushedAlerts: SavedAlert[] = [];
  private alertsAfterPruning = 0;
  private notedIn = -1;

  /** It runs once it is started, which needs its columns and indexes to have caught up. */
  constructor(
    readonly compiled: CompiledPattern,
    private readonly context: Context,
    name: string,
  ) {
    const { engine, options } = context;
    const { query, definition, types } = compiled;
    this.name = name;
    this.unseen = compiled.fields;
    this.sharedClock = new SharedClock(JSON.stringify(types.toSorted()));
    this.isScored = options.scores === true && query.score !== undefined && (definition.status ?? "live") === "live";
    this.representation = engine.represent(queryOf(compiled, options), this.listener(), this.sharedClock);
    this.funnel = new Funnel(compiled, this.representation.triggers, engine.pool.cells);
  }

  get clock(): number | null {
    return orNull(this.sharedClock.time);
  }

  /** Those of its start that still hold. */
  get warnings(): readonly string[] {
    const { coldWarning } = this.compiled;
    const isFilled = coldWarning !== undefined && this.sharedClock.time - this.forgotten.earliest >= coldWarning.span;
    return isFilled ? this.startWarnings.filter((text) => text !== coldWarning.text) : this.startWarnings;
  }

  /** The events of its types that are kept. */
  get held(): number {
    return this.representation.relations.reduce((sum, { size }) => sum + size, 0);
  }

  /** No event before this time matters to the pattern. */
  get horizon(): number {
    return this.representation.view.floor;
  }

  /** No alert at or before this time matters. */
  get alertHorizon(): number {
    return this.horizon - (this.compiled.query.suppress ?? 0);
  }

  /** An event before this time is late. */
  get floor(): number {
    return this.sharedClock.time - this.compiled.query.lateness;
  }

  /** The earliest deadline that is still to come, or Infinity. */
  get eventDeadline(): number {
    return this.representation.deadlines?.next ?? Number.POSITIVE_INFINITY;
  }

  /** The wall time at which that passes, or Infinity. */
  get wallDeadline(): number {
    const { skew } = this.sharedClock;
    return Number.isNaN(skew) ? Number.POSITIVE_INFINITY : Math.ceil(this.eventDeadline - skew);
  }

  /** Must come before each change of what `state()` has of its own. */
  willChange(): void {
    const { changes } = this.context;
    if (this.notedIn === changes.period || !this.isStarted) return;
    this.notedIn = changes.period;
    changes.note(this);
  }

  /** It has stopped. What it had reached can still be read. */
  retire(): void {
    this.isStarted = false;
    this.context.changes.forget(this);
    this.sharedClock = this.sharedClock.copy();
    this.representation.view.clock = this.sharedClock;
  }

  identify({ name, version, serial, since }: Identity): void {
    Object.assign(this, { name, version, serial, since });
    const { view, relations } = this.representation;
    view.since = since;
    view.latestUnseen = relations.reduce((latest, one) => Math.max(latest, one.latestBefore(since)), never);
  }

  useClock(clock: SharedClock): void {
    if (clock === this.sharedClock && clock.cells !== undefined) return;
    this.willChange();
    this.sharedClock = clock;
    this.representation.view.clock = clock;
  }

  isLate({ type, ts }: Event): boolean {
    return ts < this.floor || this.forgotten.covers(type, ts);
  }

  /** Counts an event or a retraction that was late for it. */
  countLate(count = 1): void {
    this.willChange();
    this.counts.late += count;
  }

  /** The stored tuple is about to leave its view. Returns whether the change was truncated. */
  retract(tuple: Tuple): boolean {
    return this.representation.retracting(tuple);
  }

  /**
   * One time after another, since many deadlines can come due at once. Stops at the last that is due, short of `ts`:
   * events may still be on their way, and one whose deadline counted as passed would alert before the next is read.
   */
  *passDeadlines(ts: number): Pausable<void> {
    while (this.eventDeadline <= ts && Number.isFinite(this.eventDeadline)) {
      this.willChange();
      this.representation.passDeadline();
      yield;
    }
  }

  /** Lets the deadlines pass that the wall clock has reached. */
  *passTime(now: number): Pausable<void> {
    if (Number.isFinite(now)) yield* this.passDeadlines(now + this.sharedClock.skew);
  }

  clocks(): Clocks {
    const { clock, given, sharedClock, representation } = this;
    return { clock, deadlineClock: orNull(representation.deadlineClock), given, skew: orNull(sharedClock.skew) };
  }

  /** Before it is started. Moves no clock back, and pushes nothing. */
  adoptClocks({ clock, deadlineClock, given, skew }: Clocks): void {
    const { sharedClock, representation } = this;
    sharedClock.time = Math.max(sharedClock.time, clock ?? never);
    sharedClock.skew = skew ?? Number.NaN;
    this.given = given;
    representation.deadlines?.skipTo(deadlineClock ?? never);
  }

  alerts(): SavedAlert[] {
    const horizon = this.alertHorizon;
    return this.pushedAlerts.filter((alert) => alert.ts > horizon);
  }

  setAlerts(alerts: readonly SavedAlert[]): void {
    this.pushedAlerts = [...alerts];
    this.representation.setAlerts(alerts);
  }

  state(): PatternState {
    const { name, version, serial, since, funnel, carried, lastMatchTs } = this;
    const [clock, skew] = this.sharedClock.cells ?? [];
    return {
      name,
      version,
      serial,
      since,
      ...this.clocks(),
      counters: { events: funnel.events, ...this.counts, busyMs: this.representation.busyMs },
      fitted: funnel.fitted,
      unseen: this.unseen.map(({ name, types }) => ({ name, types: [...types] })),
      warnings: [...this.startWarnings],
      ...this.forgotten.state,
      carried,
      lastMatchTs,
      ...(clock !== undefined && skew !== undefined && { shared: { clock, skew, counts: funnel.links } }),
    };
  }

  /** Before it is started. */
  restore(state: PatternState, alerts: readonly SavedAlert[]): void {
    const { events, busyMs, ...counts } = state.counters;
    this.adoptClocks(state);
    this.setAlerts(alerts);
    this.counts = counts;
    this.representation.busyMs = busyMs;
    this.funnel.add([events, ...state.fitted]);
    this.startWarnings = state.warnings ?? [];
    this.forgotten = new ForgottenIds(state);
    this.carried = state.carried ?? noCounts;
    this.lastMatchTs = state.lastMatchTs ?? null;
    this.unseen = this.compiled.fields.filter(({ name, types }) =>
      state.unseen.some((use) => isDeepStrictEqual(use, { name, types })),
    );
  }

  /** The function that puts back what a request can change, as it is now. */
  restorer(): () => void {
    const { given, unseen, lastMatchTs, sharedClock, pushedAlerts, representation } = this;
    const [counts, alertCount, { earliest }] = [{ ...this.counts }, pushedAlerts.length, this.forgotten];
    const [own, passed] = [this.funnel.own, representation.deadlines?.passed];
    return () => {
      Object.assign(this, { given, unseen, lastMatchTs, counts });
      this.useClock(sharedClock);
      this.forgotten.earliest = earliest;
      this.funnel.own = own;
      if (representation.deadlines && passed !== undefined) representation.deadlines.passed = passed;
      this.setAlerts(pushedAlerts.slice(0, alertCount));
      representation.view.revealFrom(this.context.engine.nextArrival);
    };
  }

  stats(): PatternStats {
    return statsOf(this.compiled, this.state(), this.held);
  }

  snapshot(): Snapshot {
    const isPaused = this.compiled.definition.status === "paused" && !this.context.options.pushAll;
    return isPaused ? noMatches : this.representation.snapshot();
  }

  private listener(): Listener {
    const { context } = this;
    const { output, options } = context;
    return {
      details: options.details,
      onDelta: (match, diff, detail) => {
        this.willChange();
        if (diff < 0) this.counts.withdrawn -= diff;
        else {
          this.counts.matches += diff;
          this.lastMatchTs = detail?.event.ts ?? this.representation.deadlineClock;
        }
        output.delta(this, match, diff, detail && { event: identified(detail.event), values: detail.values });
      },
      onTruncated: ({ type, id }) => {
        this.willChange();
        this.counts.truncated++;
        output.truncated(this, { type, id: id ?? "" });
      },
      onAlert: (alert) => this.keepAlert(alert),
      onDeadline: (ts) => {
        this.sharedClock.nextDeadline = Math.min(this.sharedClock.nextDeadline, ts);
      },
      ...(this.isScored && { onScored: (match, score, truncated) => context.onScored(this, match, score, truncated) }),
      ...options.listenerOf?.(this.name),
    };
  }

  private keepAlert(alert: Alert): void {
    this.willChange();
    if (this.pushedAlerts.length > 2 * this.alertsAfterPruning) {
      this.pushedAlerts = this.alerts();
      this.alertsAfterPruning = this.pushedAlerts.length;
    }
    const saved: SavedAlert = this.compiled.definition.status === "shadow" ? { ...alert, shadow: true } : alert;
    this.pushedAlerts.push(saved);
    this.context.output.alert?.(this, saved);
  }
}
