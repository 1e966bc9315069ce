import type { CompiledPattern } from "../patterns/compiled.ts";
import type { Counts, PatternState } from "./saved-state.ts";

export interface PatternStats {
  /** Events of its types, late ones included. */
  readonly events: number;
  readonly late: number;
  /** Positive and negative diffs, each added up. */
  readonly matches: number;
  readonly withdrawn: number;
  readonly truncated: number;
  /** The events of its types that are kept, for it or for another pattern. */
  readonly held: number;
  /** On one node: the same as `held`. */
  readonly kept?: number;
  /** An estimate of the time spent on this pattern alone. */
  readonly busyMs: number;
  readonly clock: number | null;
  /** How many events fitted each step. */
  readonly funnel: readonly { readonly step: string; readonly fitted: number }[];
  /** Fields that the pattern reads and that no event has had. */
  readonly fieldsNeverSeen: readonly string[];
  /** Over all its versions. An event that a warm start read again counts once. */
  readonly totals: Counts;
  /** The event time of its last match, in any version. */
  readonly lastMatchTs: number | null;
}

export const noCounts: Counts = { events: 0, late: 0, matches: 0, withdrawn: 0, truncated: 0 };

export function sumOf(one: Counts, other: Counts, sign: 1 | -1 = 1): Counts {
  return {
    events: one.events + sign * other.events,
    late: one.late + sign * other.late,
    matches: one.matches + sign * other.matches,
    withdrawn: one.withdrawn + sign * other.withdrawn,
    truncated: one.truncated + sign * other.truncated,
  };
}

export function statsOf({ steps }: CompiledPattern, state: PatternState, held: number): PatternStats {
  const { counters, clock, fitted, unseen, carried = noCounts, lastMatchTs = null } = state;
  const fieldsNeverSeen = [...new Set(unseen.map(({ name }) => name))];
  const funnel = steps.map(({ name }, step) => ({ step: name, fitted: fitted[step] ?? 0 }));
  const busyMs = Math.round(counters.busyMs * 1000) / 1000;
  return { ...counters, busyMs, held, clock, funnel, fieldsNeverSeen, totals: sumOf(counters, carried), lastMatchTs };
}
