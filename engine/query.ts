/**
 * What the engine is asked to maintain: a conjunctive query over events, with order, a window and sets.
 * The engine knows no language. It sees events through the pure functions given here, and sees the structure of a
 * condition only as far as an index can use it. A step's number is its position in `Query.steps`.
 */

export interface Event {
  readonly type: string;
  /** Epoch milliseconds, finite. */
  readonly ts: number;
  readonly id?: string | number;
  readonly [field: string]: unknown;
}

export type Row = Record<string, unknown>;

/** A value that can be hashed (equal when `===`) and ordered (within its own kind). Never NaN, infinite or -0. */
export type Key = number | string;

/** A field that the engine reads once from each event, and keeps in a column for all queries. */
export interface Field {
  /** Fields with the same name give the same value for every event. */
  readonly name: string;
  /** The value as it was sent, or null. Never undefined. */
  readonly read: (event: Event) => unknown;
}

/**
 * A value of the members of a set. `of` is a value of one member, and members for which it is null are skipped. From
 * `sum` to `percentile` it must give only numbers and null. Of no values, the counts and `sum` are 0, `list` is empty,
 * and the others are null.
 */
export type Total =
  | { readonly kind: "size" }
  | { readonly kind: "count" | "distinct" | "sum" | "min" | "max" | "stddev"; readonly of: Reading }
  | { readonly kind: "percentile"; readonly of: Reading; readonly fraction: number }
  | { readonly kind: "first" | "last"; readonly of: Reading<unknown> }
  | { readonly kind: "list"; readonly of: Reading<unknown>; readonly limit: number };

/** One argument of a formula. */
export type Input =
  | { readonly kind: "field"; readonly step: number; readonly field: Field }
  /** The event's `ts`. */
  | { readonly kind: "time"; readonly step: number }
  /** The event's number in order of arrival, which says how a table stood then. */
  | { readonly kind: "arrival"; readonly step: number }
  /** The event itself. It needs no column, but may have to be read from disk, so it is for rows, not conditions. */
  | { readonly kind: "event"; readonly step: number }
  | { readonly kind: "total"; readonly step: number; readonly total: Total }
  /** Whatever the engine's driver has under that name. */
  | { readonly kind: "table"; readonly name: string };

/** A pure function of some steps. */
export interface Formula<Result> {
  readonly inputs: readonly Input[];
  /** The steps of its inputs, rising and without repeats. */
  readonly steps: readonly number[];
  /** Gets one argument for each input. */
  readonly evaluate: (...inputs: unknown[]) => Result;
  /** As a user would write it. It is only shown. */
  readonly text: string;
}

/**
 * A formula on one event. The engine may apply it to the event of any step, whatever step its inputs name.
 * As a key, null takes part in no join.
 */
export interface Reading<Value = Key | null> extends Formula<Value> {
  /** Readings with the same signature give the same value for every event, in every query. */
  readonly signature: string;
}

/** A field of a step: a variable of the paper's hypergraph. */
export interface Variable {
  readonly step: number;
  readonly name: string;
}

/** One side of a comparison, or one part of a key: an expression over a single step. */
export interface Term extends Reading {
  readonly step: number;
  /** Set if the expression is this field and nothing more. */
  readonly field?: string;
}

interface Described {
  /** As the plan shows it. */
  readonly text: string;
  /** Every field of a single step that it reads. */
  readonly fields: readonly Variable[];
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

/** One conjunct on one event alone. */
export interface Filter extends Reading<boolean> {
  /**
   * Given if the conjunct is `of operator limit`, where `of` gives only numbers and null. Filters that differ only in
   * their limit are then decided by one search.
   */
  readonly threshold?: { readonly of: Reading; readonly operator: "<" | "<=" | ">" | ">="; readonly limit: number };
}

/** The sum of `of` over a set's members, and of each of `plus`, is at least the limit. `plus` reads one single step at most. */
export interface LeastSum {
  readonly of: Reading;
  readonly plus: readonly Reading[];
  readonly limit: number;
}

export interface SetRule {
  readonly min: number;
  /** Infinity for no limit. */
  readonly max: number;
  /** The pattern's `for`: how far a leading or trailing gap reaches from its single step. It may exceed `within`. */
  readonly reach?: number;
  /** For a leading set: the event of the first single step is a member too, if it fits. */
  readonly inclusive?: boolean;
  /** For a leading set with no bounds on its count: only the latest so many of its members count. */
  readonly last?: number;
  /** With fewer members than this, the query's conditions cannot hold. Only a shortcut. */
  readonly atLeast?: number;
  /** These follow from the query's conditions. Only a shortcut. */
  readonly sums?: readonly LeastSum[];
  /** What a member must satisfy with single steps. Here the set's own step number stands for the member event. */
  readonly conditions: readonly Condition[];
}

/** A single step, or with `set` a set step. A `pick` is one or more absences (`max: 0`) just before its step. */
export interface Step {
  readonly name: string;
  readonly types: readonly string[];
  /** Its `by` fields. All steps have as many, and in a match their values are equal part by part, and not null. */
  readonly key: readonly Term[];
  /** All must hold. */
  readonly filters: readonly Filter[];
  readonly set?: SetRule;
}

export interface Output extends Formula<Row> {
  /** The fields of single steps that `select` reads. Undefined if rows hold the events themselves. */
  readonly fields?: readonly Variable[];
  /**
   * Given only if every column of `select` is a plain field of a single step. For each of `steps`, the readers of
   * its columns: two rows are equal exactly if all of these give equal values.
   */
  readonly columns?: readonly (readonly ((event: Event) => unknown)[])[];
}

export interface Query {
  readonly steps: readonly Step[];
  /** True for a `sequence` and an event rule. Only an ordered query has set steps. */
  readonly ordered: boolean;
  /** The names of the pattern's `by` fields, for which each step's `key` stands. */
  readonly by: readonly string[];
  /** Conjuncts that relate single steps to each other, and checks that read sets. */
  readonly conditions: readonly Condition[];
  readonly output: Output;
  /** Each total that the conditions read, under its text. Undefined if they read none. */
  readonly values?: Formula<Row>;
  /** A finite number. */
  readonly score?: Formula<number>;
  /** Infinity without a window; `lateness` is then Infinity too. */
  readonly within: number;
  readonly lateness: number;
  /** False in pull mode, and while it is paused. */
  readonly push: boolean;
  readonly suppress?: number;
  /** Joins the `by` values as the key of `suppress`. Nulls have a key too. */
  readonly suppressBy?: Formula<Key>;
  /** Infinity for no limit. */
  readonly maxMatchesPerEvent: number;
}
