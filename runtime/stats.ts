export interface PatternStats {
  /** Events of its types, late ones included. */
  readonly events: number;
  readonly late: number;
  /** Positive and negative diffs, each added up. */
  readonly matches: number;
  readonly withdrawn: number;
  readonly truncated: number;
  readonly held: number;
  /** On one node: all events of its types that are in memory, for it or for another pattern. */
  readonly kept?: number;
  /** Time spent in this pattern's engine. */
  readonly busyMs: number;
  readonly clock: number | null;
  /** How many events fitted each step. */
  readonly funnel: readonly { readonly step: string; readonly fitted: number }[];
  /** Fields that the pattern reads and that no event has had. */
  readonly fieldsNeverSeen: readonly string[];
}
