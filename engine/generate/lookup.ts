/** What the tuples of a step must satisfy, given the steps that are bound, in the terms that an index can answer. */

import { stepsOf } from "../plan/gaps.ts";
import { timeColumn } from "../plan/layout.ts";
import type { Condition, Term } from "../query.ts";
import type { Code } from "./code.ts";

/** A bound on one column. `key` and `arrival` are code. */
export interface Limit {
  readonly column: number;
  /** The tuple must lie above it. */
  readonly lower: boolean;
  readonly key: string;
  readonly strict: boolean;
  /** Given if the bound is a place in event order, and not just a time. */
  readonly arrival?: string;
  /** True if the key may be null, or of another kind than the column. */
  readonly untyped?: boolean;
}

/** An equality between a term of the step that is looked up, and one of a step that is bound. */
export interface KeyPair {
  readonly own: Term;
  readonly other: Term;
}

export interface Lookup {
  readonly step: number;
  /** Besides `by`. */
  readonly keys: readonly KeyPair[];
  /** The bound steps. Any of them has the `by` values. */
  readonly anchors: readonly number[];
  readonly limits: readonly Limit[];
}

export const laterThan = (key: string, strict = true): Limit => ({ column: timeColumn, lower: true, key, strict });
export const earlierThan = (key: string, strict = true): Limit => ({ column: timeColumn, lower: false, key, strict });

export function after(point: string, strict = true): Limit {
  return { ...laterThan(`ts(${point})`, strict), arrival: `arrival(${point})` };
}

export function before(point: string, strict = true): Limit {
  return { ...earlierThan(`ts(${point})`, strict), arrival: `arrival(${point})` };
}

/** The conditions that binding `step` decides. */
export function decidedBy(step: number, bound: readonly number[], conditions: readonly Condition[]): Condition[] {
  return conditions.filter((condition) => {
    const steps = stepsOf(condition);
    return steps.includes(step) && steps.every((other) => other === step || bound.includes(other));
  });
}

/** The equalities and inequalities among `conditions`, each between `step` and a bound step. */
export function lookupOf(
  code: Code,
  step: number,
  anchors: readonly number[],
  conditions: readonly Condition[],
  limits: readonly Limit[],
): Lookup {
  const compared = conditions.flatMap((condition): Limit[] => {
    if (condition.kind !== "less") return [];
    const { own, other } = pairOf(condition, step);
    const [column, key, lower] = [code.layout.column(own), code.term(other), own === condition.right];
    return [{ column, key, lower, strict: condition.strict, untyped: own.field !== "ts" || other.field !== "ts" }];
  });
  const keys = conditions.flatMap((condition) => (condition.kind === "equal" ? [pairOf(condition, step)] : []));
  return { step, keys, anchors, limits: [...compared, ...limits] };
}

export function pairOf({ left, right }: { left: Term; right: Term }, step: number): KeyPair {
  return right.step === step ? { own: right, other: left } : { own: left, other: right };
}

/** What ties a single step to the bound steps: the order, `conditions`, and every equality, written or implied. */
export function joinOf(
  code: Code,
  step: number,
  bound: readonly number[],
  conditions: readonly Condition[],
  limits: readonly Limit[],
): Lookup {
  const equalities = code.plan.equals.flatMap((terms): Condition[] => {
    const [left, right] = [terms.find((one) => one.step === step), terms.find((one) => bound.includes(one.step))];
    return left && right ? [{ kind: "equal", left, right, text: "", fields: [] }] : [];
  });
  const [earlier, later] = [bound.filter((other) => other < step), bound.filter((other) => other > step)];
  const order = [
    ...(earlier.length > 0 ? [after(`t${Math.max(...earlier)}`)] : []),
    ...(later.length > 0 ? [before(`t${Math.min(...later)}`)] : []),
  ];
  const all = [...equalities, ...decidedBy(step, bound, conditions)];
  return lookupOf(code, step, bound, all, code.plan.query.ordered ? [...order, ...limits] : limits);
}

/**
 * The column to sort on. Bounds on it give a range, and one more bound costs O(log n) a tuple as a subtree filter. So
 * time wins where it bounds a scan, unless a value is bounded on both sides, or the one filter is needed for a mark or
 * a second value. The window then goes by a filter too, which wastes a visit only on what would match but for its age.
 */
export function sortOf({ limits }: Lookup, filtersOnMark: boolean): number {
  const valued = limits.filter((limit) => limit.column !== timeColumn);
  const band = valued.find((one) => valued.some((other) => other.column === one.column && other.lower !== one.lower));
  const filterTaken = filtersOnMark || new Set(valued.map((limit) => limit.column)).size > 1;
  const byValue = band ?? (filterTaken || valued.length === limits.length ? valued[0] : undefined);
  return byValue?.column ?? timeColumn;
}
