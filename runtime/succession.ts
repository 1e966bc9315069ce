/**
 * Starts a warm pattern: it reads the kept events, and takes over clocks, alerts and the past from the version before it. Where
 * that can lose, repeat or invent an alert, the pattern gets a warning.
 */
import { isDeepStrictEqual } from "node:util";
import { planOf } from "../engine/plan/plan.ts";
import type { Kept } from "./output.ts";
import type { Pausable } from "./pausable.ts";
import { batchOf, type Routes } from "./routes.ts";
import type { RunningPattern } from "./running.ts";
import { keptInBatches } from "./shelf.ts";
import { partialSetWarning, repeatedDeadlinesWarning, skippedDeadlinesWarning } from "./warnings.ts";

export interface Predecessors {
  readonly old: RunningPattern | undefined;
  /** With `old`, and without the new pattern, as are `routes`. */
  readonly running: readonly RunningPattern[];
  readonly routes: Routes;
}

/** The lowest time and the lowest arrival among some events. */
interface Oldest {
  ts: number;
  arrival: number;
}

const never = Number.NEGATIVE_INFINITY;

/** `pattern` is muted. `onLeftOut` hears of each kept event that it does not hold. */
export function* warmUp(
  pattern: RunningPattern,
  { old, running, routes }: Predecessors,
  now: number,
  onLeftOut: (kept: Kept) => void,
): Pausable<void> {
  const { types, query } = pattern.compiled;
  const singleTypes = new Set(query.steps.flatMap((step) => (step.set ? [] : step.types)));
  const oldest: Oldest = { ts: Number.POSITIVE_INFINITY, arrival: Number.POSITIVE_INFINITY };
  for (const batch of keptInBatches(types.flatMap((type) => routes.get(type)?.shelf ?? []))) {
    const standing: Kept[] = [];
    for (const kept of batch) {
      if (kept.mark?.retracted) onLeftOut(kept);
      else standing.push(kept);
    }
    for (const { event, arrival } of standing) {
      pattern.past.note(event.ts);
      if (!singleTypes.has(event.type)) continue;
      oldest.ts = Math.min(oldest.ts, event.ts);
      oldest.arrival = Math.min(oldest.arrival, arrival);
    }
    for (const position of yield* pattern.read(batchOf(standing), Number.NaN)) {
      const late = standing[position];
      if (late) onLeftOut(late);
    }
    yield;
  }

  yield* inheritClocks(pattern, old, running);
  yield* pattern.passTime(now);
  if (old && query.suppress && isDeepStrictEqual(query.partition?.fields, old.compiled.query.partition?.fields)) {
    for (const alert of old.alerts()) if (alert.ts > pattern.alertHorizon) pattern.adoptAlert(alert);
  }
  if (old) {
    const horizons = new Map(old.compiled.types.map((type) => [type, routes.get(type)?.shelf.horizon ?? never]));
    pattern.past.inherit(old.past, horizons, pattern.floor);
  }
  pattern.warnings = [...(old ? movedDeadlines(pattern, old, now) : []), ...partialSets(pattern, routes, oldest)];
}

function* inheritClocks(
  pattern: RunningPattern,
  old: RunningPattern | undefined,
  running: readonly RunningPattern[],
): Pausable<void> {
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
  const given = old?.clocks().given ?? null;
  pattern.adoptClocks({ clock: given, deadlineClock: null, given, skew });
  if (old?.compiled.hasDeadline) yield* pattern.passDeadlines(before?.deadlineClock ?? never);
}

/** Errs on the side of warning: a pending deadline may belong to no match. */
function* movedDeadlines(pattern: RunningPattern, old: RunningPattern, now: number): Generator<string> {
  const spansOf = ({ compiled }: RunningPattern): number[] =>
    compiled.query.push ? planOf(compiled.query).deadlineEnds.map(({ span }) => span) : [];
  const [before, after] = [spansOf(old), spansOf(pattern)];
  if (isDeepStrictEqual(before, after)) return;
  const shortenedBy = Math.max(...before) - Math.min(...after);
  const lengthenedBy = Math.max(...after) - Math.min(...before);
  if (shortenedBy > 0 && old.isDueWithin(shortenedBy, now)) yield skippedDeadlinesWarning;
  if (lengthenedBy > 0 && pattern.isDueWithin(lengthenedBy, now)) yield repeatedDeadlinesWarning;
}

/** Finds the types of set steps that are not kept as far back as the single steps' events that it holds. */
function partialSets(pattern: RunningPattern, routes: Routes, oldest: Oldest): string[] {
  if (pattern.held === 0 || !Number.isFinite(oldest.arrival)) return [];
  const from = Math.max(oldest.ts, pattern.horizon);
  const setTypes = new Set(pattern.compiled.query.steps.flatMap((step) => (step.set ? step.types : [])));
  return [...setTypes]
    .filter((type) => !routes.get(type)?.shelf.hasAllFrom(from, oldest.arrival))
    .map(partialSetWarning);
}
