/**
 * Patterns over one input, apart from any server: what `run`, `test` and the backtest route share.
 * Keeps a runtime of its own, the same as a server's but with no wall clock, and a few totals.
 */
import type { Row } from "../../engine/query.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import type { Output } from "../../runtime/output.ts";
import { finish, type Pausable } from "../../runtime/pausable.ts";
import type { RunningPattern } from "../../runtime/running.ts";
import { Runtime } from "../../runtime/runtime.ts";
import type { PatternStats } from "../../runtime/stats.ts";
import type { TableSource } from "../../runtime/tables/index.ts";
import { option } from "../ingest/messages.ts";
import { InputWarnings } from "./input-warnings.ts";

export interface Delta {
  readonly pattern: string;
  readonly match: Row;
  readonly diff: number;
  /** The pattern's time when the delta arose. */
  readonly ts: number;
  /** That of the latest single step, with the option `details`. */
  readonly event?: IdentifiedEvent | undefined;
}

export interface Listener {
  delta(delta: Delta): void;
  /** Hears of each event but duplicates. */
  event?(event: IdentifiedEvent): void;
}

export interface BacktestOptions {
  readonly tables?: TableSource;
  readonly details?: boolean;
  /** Gives an event again, by its position among all that were read. With it, the runtime lets go of the events. */
  readonly eventAt?: ((position: number) => IdentifiedEvent) | undefined;
}

export interface PatternTotals extends Pick<PatternStats, "late" | "truncated" | "funnel" | "fieldsNeverSeen"> {
  /** The sum of the diffs. */
  readonly matches: number;
}

export interface Totals {
  /** All but duplicates. */
  readonly events: number;
  readonly duplicates: number;
  /** Events that some pattern ignored as late. */
  readonly late: number;
  readonly from: number | null;
  readonly to: number | null;
  readonly patterns: ReadonlyMap<string, PatternTotals>;
  readonly warnings: string[];
}

const eventsPerStep = 1024;
const noWallClock = Number.NaN;

/** Where the stretch of events in time order that starts at `from` ends, or one step's worth of it. */
function endOfOrder(events: readonly IdentifiedEvent[], from: number): number {
  const most = Math.min(events.length, from + eventsPerStep);
  let end = from + 1;
  while (end < most && (events[end - 1]?.ts ?? 0) <= (events[end]?.ts ?? 0)) end++;
  return end;
}

function totalsOf(pattern: RunningPattern): PatternTotals {
  const { matches, withdrawn, late, truncated, funnel, fieldsNeverSeen } = pattern.stats();
  return { matches: matches - withdrawn, late, truncated, funnel, fieldsNeverSeen };
}

export class Backtest {
  private readonly runtime: Runtime;
  private readonly inputWarnings = new InputWarnings();
  private readonly counts = { events: 0, duplicates: 0, late: 0 };
  private from = Number.POSITIVE_INFINITY;
  private to = Number.NEGATIVE_INFINITY;
  /** With `eventAt`: for each of the runtime's arrivals, its event's position. */
  private readonly positions: number[] = [];
  /** Both of the step in hand. */
  private readonly kept: IdentifiedEvent[] = [];
  private readonly duplicates = new Set<IdentifiedEvent>();
  private firstDuplicate: IdentifiedEvent | undefined;
  /** Set once the input has ended, to count the matches that still wait for their deadline. */
  private waiting: number | undefined;

  constructor(
    patterns: ReadonlyMap<string, CompiledPattern>,
    private readonly listener: Listener,
    private readonly options: BacktestOptions = {},
  ) {
    const { tables, details, eventAt } = options;
    const output: Output = {
      delta: (pattern, match, diff, detail) => {
        const ts = pattern.clocks().deadlineClock ?? this.to;
        if (this.waiting !== undefined) this.waiting += diff;
        else listener.delta({ pattern: pattern.name, match, diff, ts, event: detail?.event });
      },
      truncated: () => {},
      kept: eventAt && ((events) => this.kept.push(...events)),
      duplicate: (event) => {
        this.duplicates.add(event);
        this.firstDuplicate ??= event;
      },
    };
    const archive = eventAt && { read: (arrival: number) => eventAt(this.positions[arrival] ?? Number.NaN) };
    this.runtime = new Runtime(output, { tables, details, archive, pushAll: true });
    for (const [name, compiled] of patterns)
      finish(this.runtime.put(name, compiled, { warm: false, now: noWallClock }));
  }

  /** How many events it keeps. */
  get held(): number {
    return this.runtime.keptCount();
  }

  /** Takes events in the order given: one that is earlier than the last is a straggler. */
  *read(events: readonly IdentifiedEvent[]): Pausable<void> {
    for (let from = 0; from < events.length; ) {
      const step = events.slice(from, endOfOrder(events, from));
      from += step.length;
      const { accepted, duplicates, late, warnings } = yield* this.runtime.publish(step, noWallClock);
      if (this.options.eventAt) this.archive(step);
      this.counts.events += accepted;
      this.counts.duplicates += duplicates;
      this.counts.late += late;
      this.inputWarnings.add(warnings);
      this.count(duplicates > 0 ? step.filter((event) => !this.duplicates.has(event)) : step);
      this.duplicates.clear();
      yield;
    }
  }

  /** Lets the deadlines up to `clock` pass, or all of them for Infinity. Nothing can be read afterwards. */
  *end(clock: number): Pausable<Totals> {
    yield* this.passDeadlines(clock);
    const running = [...this.runtime.patterns.values()];
    const patterns = new Map(running.map((pattern) => [pattern.name, totalsOf(pattern)]));
    this.waiting = 0;
    yield* this.passDeadlines(Number.POSITIVE_INFINITY);

    const [from, to] = this.counts.events === 0 ? [null, null] : [this.from, this.to];
    const types = running.flatMap(({ compiled }) => compiled.types);
    const unseen = [...patterns.values()].flatMap(({ fieldsNeverSeen }) => fieldsNeverSeen);
    const warnings = [...this.inputWarnings.list(types, unseen), ...this.warnings([...patterns.values()])];
    return { ...this.counts, from, to, patterns, warnings };
  }

  /** Before the step is counted. The events that were kept are among its own, in the same order. */
  private archive(step: readonly IdentifiedEvent[]): void {
    const first = this.counts.events + this.counts.duplicates;
    let index = -1;
    for (const event of this.kept.splice(0)) {
      index = step.indexOf(event, index + 1);
      this.positions.push(first + index);
    }
    this.runtime.archived(this.positions.length);
  }

  private count(events: readonly IdentifiedEvent[]): void {
    for (const event of events) {
      this.inputWarnings.seeType(event.type);
      this.listener.event?.(event);
    }
    this.from = Math.min(this.from, events[0]?.ts ?? this.from);
    this.to = Math.max(this.to, events.at(-1)?.ts ?? this.to);
  }

  private *passDeadlines(until: number): Pausable<void> {
    for (const { name, compiled, clock } of this.runtime.patterns.values()) {
      if (!compiled.hasDeadline || clock === null || until <= clock) continue;
      yield* this.runtime.moveClock(Math.min(until, clock + compiled.retention), [name]);
    }
  }

  private *warnings(patterns: readonly PatternTotals[]): Generator<string> {
    if (this.firstDuplicate) {
      const { type, id } = this.firstDuplicate;
      yield `Events that repeat an id were ignored, the first being ${quote(type)} ${quote(String(id))}. ` +
        `If they are different events, name a field that tells them apart with ${option("id")}.`;
    }
    if (this.counts.late > 0) yield `Late events were ignored. Sort the input, or raise the pattern's "lateness".`;
    if (patterns.some(({ truncated }) => truncated > 0)) {
      yield `Some events had more matches than the pattern's "maxMatchesPerEvent", so not all are shown.`;
    }
    if (this.waiting) {
      const waiting = this.waiting === 1 ? "1 match is" : `${this.waiting.toLocaleString("en-US")} matches are`;
      yield `The input ends before some deadlines, so ${waiting} still waiting. To let them pass, set ${option("clock")} to end.`;
    }
  }
}
