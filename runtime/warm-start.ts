/**
 * Starts a warm pattern. The kept events are in its indexes already, so it only looks at their times, to set its clock
 * and find those that would have been late. Then it takes over clocks, alerts and forgotten ids from the version before
 * it. Where that can lose, repeat or invent an alert, the pattern gets a warning.
 */
import { isDeepStrictEqual } from "node:util";
import { planOf } from "../engine/plan/plan.ts";
import { tuplesBetween } from "../engine/store/relation.ts";
import { flags, type Tuple } from "../engine/store/tuple.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { PatternSet } from "./pattern-set.ts";
import { finish, type Pausable } from "./pausable.ts";
import type { RunningPattern } from "./running.ts";
import { isIn } from "./unseen-fields.ts";
import { partialSetWarning, repeatedDeadlinesWarning, skippedDeadlinesWarning } from "./warnings.ts";

const never = Number.NEGATIVE_INFINITY;
const tuplesPerSlice = 512;
/** Of each type, so many of the latest events are looked at for the fields that the pattern reads. */
const eventsSampled = 256;

export class WarmStart {
  private nextArrival = 0;
  private clock = never;
  private earliest = Number.POSITIVE_INFINITY;
  /** Its events, and those that fitted each step. */
  private readonly counts: number[] = [0];
  /** Arrivals. */
  private readonly late: number[] = [];
  /** The lowest time and the lowest arrival among the events of its single steps' types. */
  private readonly oldest = { ts: Number.POSITIVE_INFINITY, arrival: Number.POSITIVE_INFINITY };
  private readonly singleTypes: ReadonlySet<string>;

  constructor(
    private readonly pattern: RunningPattern,
    private readonly kept: KeptEvents,
  ) {
    this.singleTypes = new Set(pattern.compiled.query.steps.flatMap((step) => (step.set ? [] : step.types)));
  }

  /** Reads on, up to the events that may yet be taken back. Writes may come between its slices. */
  *read(): Pausable<void> {
    const { engine } = this.kept;
    for (;;) {
      const tuples = tuplesBetween(
        this.pattern.representation.relations,
        this.nextArrival,
        engine.settledArrival,
        tuplesPerSlice,
      );
      for (const tuple of tuples) this.see(tuple);
      if (tuples.length < tuplesPerSlice) return;
      yield;
    }
  }

  /** Once all is read. The pattern set still has `old`. Returns the arrivals of the kept events that it must not see. */
  finish(old: RunningPattern | undefined, patternSet: PatternSet, now: number): number[] {
    const { pattern } = this;
    const { representation } = pattern;
    const unseen = this.hideLeftOut();
    pattern.sharedClock.time = this.clock;
    pattern.forgotten.earliest = this.earliest;
    pattern.funnel.add(this.counts);
    pattern.countLate(this.late.length);
    this.strikeOffFields(old);
    representation.muted = true;
    inheritClocks(pattern, old, patternSet.started);
    finish(pattern.passTime(now));
    representation.muted = false;
    if (old) {
      inheritAlerts(pattern, old);
      const horizons = old.compiled.types.map(
        (type) => [type, patternSet.routes.get(type)?.relation.horizon ?? never] as const,
      );
      pattern.forgotten.inherit(old.forgotten, new Map(horizons), pattern.floor);
    }
    pattern.startWarnings = [...(old ? movedDeadlines(pattern, old, now) : []), ...this.partialSets(patternSet)];
    return unseen;
  }

  private see(tuple: Tuple): void {
    const { kept, counts, oldest } = this;
    const { store } = kept.engine;
    const [ts, arrival] = [store.order.timeOf(tuple), store.order.arrivalOf(tuple)];
    this.nextArrival = arrival + 1;
    if (
      !kept.isKept(tuple) ||
      ((store.flagsOf(tuple) & flags.excluded) !== 0 && kept.exclusions.get(arrival)?.retracted)
    )
      return;
    counts[0] = (counts[0] ?? 0) + 1;
    if (ts < this.earliest) this.earliest = ts;
    if (ts < oldest.ts && this.singleTypes.has(store.relationOf(tuple).type)) {
      oldest.ts = ts;
      oldest.arrival = Math.min(oldest.arrival, arrival);
    }
    if (ts < this.clock - this.pattern.compiled.query.lateness) this.late.push(arrival);
    else this.pattern.funnel.tally(store, tuple, counts, 1);
    if (ts > this.clock) this.clock = ts;
  }

  /** Those that were late, and those that some pattern has retracted. */
  private hideLeftOut(): number[] {
    const { kept } = this;
    const { representation } = this.pattern;
    const retracted = [...kept.exclusions].flatMap(([arrival, { retracted }]) => (retracted ? arrival : []));
    return [...new Set([...this.late, ...retracted])].filter((arrival) => {
      const tuple = kept.withArrival(representation.relations, arrival);
      if (tuple !== 0) kept.engine.hide(tuple, representation);
      return tuple !== 0;
    });
  }

  private strikeOffFields(old: RunningPattern | undefined): void {
    const { kept, pattern } = this;
    const latest = pattern.representation.relations.flatMap((relation) =>
      kept.between(
        [relation],
        relation.arrivalAt(Math.max(0, relation.length - eventsSampled)),
        Number.POSITIVE_INFINITY,
      ),
    );
    const seenBefore = old?.compiled.fields.filter((use) => !old.unseen.includes(use)) ?? [];
    pattern.unseen = pattern.unseen.filter(
      (use) =>
        !seenBefore.some(({ name, types }) => name === use.name && types.every((type) => use.types.includes(type))) &&
        !latest.some(({ event }) => isIn(use, event)),
    );
  }

  /** Finds the types of set steps that are not kept as far back as the single steps' events that it sees. */
  private partialSets({ routes }: PatternSet): string[] {
    const { pattern, oldest } = this;
    const hasFitted = this.counts.slice(1).some((count) => count > 0);
    const isInReach = pattern.representation.relations.some((one) =>
      Number.isFinite(one.firstArrivalFrom(pattern.horizon)),
    );
    if (!hasFitted || !isInReach || !Number.isFinite(oldest.arrival)) return [];
    const from = Math.max(oldest.ts, pattern.horizon);
    const setTypes = new Set(pattern.compiled.query.steps.flatMap((step) => (step.set ? step.types : [])));
    return [...setTypes].filter((type) => !routes.get(type)?.hasAllFrom(from, oldest.arrival)).map(partialSetWarning);
  }
}

function inheritClocks(
  pattern: RunningPattern,
  old: RunningPattern | undefined,
  running: readonly RunningPattern[],
): void {
  const isRead = (type: string): boolean => pattern.compiled.types.includes(type);
  if (old?.compiled.types.every(isRead) && (old.clock ?? never) >= (pattern.clock ?? never)) {
    pattern.adoptClocks(old.clocks());
    return;
  }
  // Whether the event that set its clock was live is known only to the patterns whose clock that event set too.
  // Failing those, the stream is as live as it was for the old version.
  const witnesses = running.filter((other) => other.clock === pattern.clock).map((other) => other.clocks());
  const before = old?.compiled.types.some(isRead) ? old.clocks() : undefined;
  const skew = (witnesses.find((witness) => witness.skew !== null) ?? witnesses[0] ?? before)?.skew ?? null;
  const given = old?.given ?? null;
  pattern.adoptClocks({ clock: given, deadlineClock: null, given, skew });
  if (old?.compiled.hasDeadline) finish(pattern.passDeadlines(before?.deadlineClock ?? never));
}

function inheritAlerts(pattern: RunningPattern, old: RunningPattern): void {
  const keyOf = ({ compiled: { query } }: RunningPattern) => [query.by, query.suppressBy?.text];
  const { query, definition } = pattern.compiled;
  if (!query.suppress || !isDeepStrictEqual(keyOf(pattern), keyOf(old))) return;
  const counts = ({ shadow }: { shadow?: true | undefined }): boolean => !shadow || definition.status === "shadow";
  pattern.setAlerts(old.alerts().filter((alert) => alert.ts > pattern.alertHorizon && counts(alert)));
}

/** Whether a pending deadline would have passed by the wall time `now`, were it `span` earlier. */
function isDueWithin(pattern: RunningPattern, span: number, now: number): boolean {
  return pattern.eventDeadline - span <= pattern.representation.deadlineClock || pattern.wallDeadline - span <= now;
}

/** Errs on the side of warning: a pending deadline may belong to no match. */
function* movedDeadlines(pattern: RunningPattern, old: RunningPattern, now: number): Generator<string> {
  const spansOf = ({ compiled }: RunningPattern): number[] =>
    compiled.query.push ? planOf(compiled.query).deadlineEnds.map(({ span }) => span) : [];
  const [before, after] = [spansOf(old), spansOf(pattern)];
  if (isDeepStrictEqual(before, after)) return;
  const shortenedBy = Math.max(...before) - Math.min(...after);
  const lengthenedBy = Math.max(...after) - Math.min(...before);
  if (shortenedBy > 0 && isDueWithin(old, shortenedBy, now)) yield skippedDeadlinesWarning;
  if (lengthenedBy > 0 && isDueWithin(pattern, lengthenedBy, now)) yield repeatedDeadlinesWarning;
}
