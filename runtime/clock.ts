/**
 * The clock of the patterns that read the same types and have reached the same time. An event moves it once, however
 * many patterns there are. A pattern that starts cold, or is moved alone, has a clock of its own until they meet.
 */
import type { Cell, Cells } from "../engine/shared/cells.ts";
import type { RunningPattern } from "./running.ts";

/** An event is live if its time is this close to the time of its arrival. */
const liveWithinMs = 60_000;
const none = Number.POSITIVE_INFINITY;

export class SharedClock {
  time = Number.NEGATIVE_INFINITY;
  /** Event time minus wall time, if the event that set the clock was live. Else NaN. */
  skew = Number.NaN;
  /** No deadline of its patterns is earlier. */
  nextDeadline = none;
  leastLateness = none;
  longestRetention = 0;
  /** Where it is stored, once it is in use. */
  cells: readonly [time: Cell, skew: Cell] | undefined = undefined;
  patterns: readonly RunningPattern[] = [];
  private withDeadlines: readonly RunningPattern[] = [];

  /** `types` is equal for equal sets of types. */
  constructor(readonly types: string) {}

  /** The wall time at which its next deadline passes, or Infinity. */
  get wallDeadline(): number {
    return Number.isNaN(this.skew) ? none : Math.ceil(this.nextDeadline - this.skew);
  }

  /** As an event moves it that arrived at that wall time. */
  follow(ts: number, arrivedAt: number): void {
    this.time = ts;
    this.skew = Math.abs(ts - arrivedAt) <= liveWithinMs ? ts - arrivedAt : Number.NaN;
  }

  copy(): SharedClock {
    const copy = new SharedClock(this.types);
    copy.time = this.time;
    copy.skew = this.skew;
    return copy;
  }

  assign(patterns: readonly RunningPattern[], cells: Cells): void {
    this.patterns = patterns;
    this.withDeadlines = patterns.filter(({ compiled }) => compiled.hasDeadline);
    this.leastLateness = patterns.reduce((least, { compiled }) => Math.min(least, compiled.query.lateness), none);
    this.longestRetention = patterns.reduce((longest, { compiled }) => Math.max(longest, compiled.retention), 0);
    this.findNextDeadline();
    if (patterns.length > 0) this.cells ??= [cells.take(), cells.take()];
    else {
      for (const cell of this.cells ?? []) cells.giveBack(cell);
      this.cells = undefined;
    }
  }

  findNextDeadline(): void {
    this.nextDeadline = none;
    for (const pattern of this.withDeadlines) this.nextDeadline = Math.min(this.nextDeadline, pattern.eventDeadline);
  }
}

/** Lets the patterns whose clocks agree share one, and returns the clocks that are left. `old` are those until now. */
export function regroup(patterns: Iterable<RunningPattern>, old: readonly SharedClock[], cells: Cells): SharedClock[] {
  const groups = new Map<string, RunningPattern[]>();
  for (const pattern of patterns) {
    const { types, time, skew } = pattern.sharedClock;
    // An event that is late for it might be later than its clock, and would then move that of the others alone.
    const name = pattern.forgotten.until > time ? `${pattern.serial}` : `${types} ${time} ${skew}`;
    if (!groups.get(name)?.push(pattern)) groups.set(name, [pattern]);
  }
  const clocks = new Set<SharedClock>();
  for (const members of groups.values()) {
    const own = members[0]?.sharedClock;
    if (own === undefined) continue;
    const clock = clocks.has(own) ? own.copy() : own;
    for (const pattern of members) pattern.useClock(clock);
    clock.assign(members, cells);
    clocks.add(clock);
  }
  for (const clock of old) if (!clocks.has(clock)) clock.assign([], cells);
  return [...clocks];
}
