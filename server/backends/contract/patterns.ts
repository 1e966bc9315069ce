/** Registering patterns, and asking about them. */
import type { CompiledPattern, Plan } from "../../../patterns/compiled.ts";
import type { Pattern } from "../../../patterns/schema.ts";
import type { PatternStats } from "../../../runtime/stats.ts";

export interface PatternInfo {
  readonly name: string;
  readonly version: number;
  readonly definition: Pattern;
  readonly plan: Plan;
  readonly warnings: readonly string[];
  readonly stats: PatternStats;
  readonly cursor: string;
}

export interface CurrentPattern {
  readonly name: string;
  readonly version: number;
  readonly compiled: CompiledPattern;
  /** The end of its deltas. */
  readonly cursor: string;
}

export interface MeasuredPattern extends CurrentPattern {
  readonly stats: PatternStats;
}

export interface PatternVersion {
  readonly version: number;
  readonly definition: Pattern;
  /** The wall time of its registration. Null if it was stored by a release that did not record it. */
  readonly at: number | null;
  readonly by: string | null;
}

/**
 * Throws to refuse a change. It is given the version that the change would replace, or undefined if there is no such
 * pattern. No other change to that pattern may come between the call and the change. It may be called more than once.
 */
export type Precondition = (version: number | undefined) => void;

export interface PutOptions {
  /** By default, only a replacement is warm. */
  readonly warm?: boolean | undefined;
  /** The name of the caller's key. */
  readonly by?: string | undefined;
  /** Is called also if the definition is the same as before. */
  readonly precondition?: Precondition | undefined;
}

export interface PatternMethods {
  /** A table that does not exist is refused with the runtime's `PatternError`. */
  putPattern(
    name: string,
    pattern: CompiledPattern,
    options?: PutOptions,
  ): Promise<{ created: boolean; info: PatternInfo }>;
  /** A pattern that does not exist gives 404, whatever the precondition. */
  deletePattern(name: string, precondition?: Precondition): Promise<void>;
  getPattern(name: string): Promise<PatternInfo>;
  /** Newest first, and at least the last 100. They go when the pattern is deleted. */
  versions(name: string): Promise<PatternVersion[]>;

  /** The three lists are sorted by name. */
  listPatterns(): Promise<PatternInfo[]>;
  /** Shows every change that has been acknowledged or told to a watcher. Asks no other node. */
  currentPatterns(): Promise<CurrentPattern[]>;
  /** Is called every second or so, with 1,000 patterns, so it does not wait behind writes. */
  measurePatterns(): Promise<MeasuredPattern[]>;
}
