/**
 * What the engine is asked to maintain: a conjunctive query over events, with order, a window and sets.
 * The engine never reads a field itself. It sees events through the pure functions given here, and sees the
 * structure of a condition only as far as an index can use it.
 */

export interface Event {
  readonly type: string;
  /** Epoch milliseconds, finite. */
  readonly ts: number;
  readonly id?: string | number;
  readonly [field: string]: unknown;
}

export type Row = Record<string, unknown>;

/** A value that can be hashed (equal when `===`) and ordered (within its own kind). Never NaN, never infinite. */
export type Key = number | string;

/** A value computed from one event. Null takes part in no join and in no aggregate. */
export interface Reading {
  /** Readings with the same signature give the same value for every event, whichever step they belong to. */
  readonly signature: string;
  readonly read: (event: Event) => Key | null;
}

/** A field of a step: a variable of the paper's hypergraph. */
export interface Field {
  /** A position in `Query.steps`, as is every step number. */
  readonly step: number;
  readonly name: string;
}

/** One side of a comparison: an expression over a single step. */
export interface Term extends Reading {
  readonly step: number;
  /** Set if the expression is this field and nothing more. */
  readonly field?: string;
}

/** The events that a set step binds in one match. Each answer is computed on demand, and only during the call. */
export interface SetValue {
  readonly count: number;
  /** How many members have a value. */
  countOf(reading: Reading): number;
  countDistinct(reading: Reading): number;
  /** `sum`, `min` and `max` need a reading that gives only numbers and null. The sum is exact, rounded once. */
  sum(reading: Reading): number;
  min(reading: Reading): number | null;
  max(reading: Reading): number | null;
  /** The first `limit` values that are neither null nor undefined, in event order. */
  list(read: (event: Event) => unknown, limit: number): unknown[];
}

/** A function of some steps. It gets one argument for each: the event of a single step, the value of a set step. */
export interface Formula<Result> {
  readonly steps: readonly number[];
  readonly evaluate: (...inputs: (Event | SetValue)[]) => Result;
}

interface Described {
  /** As the plan shows it. */
  readonly text: string;
  /** Every field of a single step that it reads. */
  readonly fields: readonly Field[];
}

/** Both terms have a value, and it is the same. The steps differ, unless both terms are plain fields. */
export interface Equality extends Described {
  readonly kind: "equal";
  readonly left: Term;
  readonly right: Term;
}

/** Both terms have a value of the same kind, and `left < right`, or `<=` unless strict. The steps differ. */
export interface Inequality extends Described {
  readonly kind: "less";
  readonly left: Term;
  readonly right: Term;
  readonly strict: boolean;
}

/** Any other condition. */
export interface Check extends Described, Formula<boolean> {
  readonly kind: "check";
}

export type Condition = Equality | Inequality | Check;

/** The conditions on one event alone. */
export interface Filter {
  /** Steps with the same types and the same signature share their indexes. */
  readonly signature: string;
  readonly test: (event: Event) => boolean;
}

export interface SetRule {
  readonly min: number;
  /** Infinity for no limit. */
  readonly max: number;
  /** The pattern's `for`: how far a leading or trailing gap reaches from its single step. */
  readonly reach?: number;
  /** What a member must satisfy with single steps. Here the set's own step number stands for the member event. */
  readonly conditions: readonly Condition[];
}

/** A single step, or with `set` a set step. A `pick` is an absence (`max: 0`) just before its step. */
export interface Step {
  readonly name: string;
  readonly types: readonly string[];
  readonly filter?: Filter;
  readonly set?: SetRule;
}

export interface Output extends Formula<Row> {
  /** The fields of single steps that `select` reads. Undefined if rows hold the events themselves. */
  readonly fields?: readonly Field[];
  /**
   * Given only if every column of `select` is a plain field of a single step. For each of `steps`, the readers of
   * its columns: two rows are equal exactly if all of these give equal values.
   */
  readonly columns?: readonly (readonly ((event: Event) => unknown)[])[];
}

export interface Query {
  readonly steps: readonly Step[];
  /** True for a `sequence`. Only an ordered query has set steps. */
  readonly ordered: boolean;
  /** The `by` fields, and their values as one key: null if any is null. */
  readonly partition?: { readonly fields: readonly string[]; readonly key: (event: Event) => Key | null };
  /** Conjuncts that relate single steps to each other, and checks that read sets. */
  readonly conditions: readonly Condition[];
  readonly output: Output;
  /** Infinity without a window; `lateness` is then Infinity too. */
  readonly within: number;
  readonly lateness: number;
  /** False in pull mode. */
  readonly push: boolean;
  readonly suppress?: number;
  /** Infinity for no limit. */
  readonly maxMatchesPerEvent: number;
}
