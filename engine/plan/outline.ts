/** A plan as plain data, for those who explain it to people. */

export type QueryClass = "free-connex" | "acyclic" | "cyclic";

/** `hash` and `ordered` are indexes; `check` is row by row. */
export type Method = "hash" | "ordered" | "check";

export interface OutlinedCondition {
  readonly text: string;
  readonly method: Method;
  readonly steps: readonly number[];
}

/** A single step in the join tree, with the conditions on the edge to its parent. */
export interface OutlinedStep {
  readonly step: number;
  readonly conditions: readonly OutlinedCondition[];
  readonly children: readonly OutlinedStep[];
}

export interface OutlinedSet {
  readonly step: number;
  readonly place: "leading" | "between" | "trailing";
  readonly conditions: readonly OutlinedCondition[];
  /** True if its totals come from subtree summaries, false if its members are visited. */
  readonly summarised: boolean;
}

export interface Outline {
  readonly class: QueryClass;
  /** Includes `by` and the order of a sequence, as conditions of their own. */
  readonly tree: OutlinedStep;
  /** Conditions on no edge, applied as soon as their steps are bound: those that close a cycle or read a set. */
  readonly remaining: readonly OutlinedCondition[];
  readonly sets: readonly OutlinedSet[];
  /** Whether `count` works without listing the matches. */
  readonly countsWithoutEnumeration: boolean;
  /** An event is kept until `ts < clock - retention`. */
  readonly retention: number;
  readonly hasDeadline: boolean;
}
