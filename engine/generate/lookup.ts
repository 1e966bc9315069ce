/** What the tuples of a step must satisfy, given the steps that are bound, in the terms that an index can answer. */
import { timeColumn } from "../index/tuple.ts";
import { stepsOf } from "../plan/gaps.ts";
import type { Condition } from "../query.ts";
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

export interface Lookup {
  readonly step: number;
  readonly keys: readonly { readonly column: number; readonly key: string }[];
  readonly limits: readonly Limit[];
}

export const laterThan = (key: string, strict = true): Limit => ({ column: timeColumn, lower: true, key, strict });
export const earlierThan = (key: string, strict = true): Limit => ({ column: timeColumn, lower: false, key, strict });

export function after(point: string, strict = true): Limit {
  return { ...laterThan(`${point}.ts`, strict), arrival: `${point}.arrival` };
}

export function before(point: string, strict = true): Limit {
  return { ...earlierThan(`${point}.ts`, strict), arrival: `${point}.arrival` };
}

/** The conditions that binding `step` decides. */
export function decidedBy(step: number, bound: readonly number[], conditions: readonly Condition[]): Condition[] {
  return conditions.filter((condition) => {
    const steps = stepsOf(condition);
    return steps.includes(step) && steps.every((other) => other === step || bound.includes(other));
  });
}

/** The equalities and inequalities among `conditions`, each between `step` and a bound step. */
export function lookupOf(code: Code, step: number, conditions: readonly Condition[], limits: readonly Limit[]): Lookup {
  const keys: Lookup["keys"][number][] = [];
  const compared: Limit[] = [];
  for (const condition of conditions) {
    if (condition.kind === "check") continue;
    const lower = condition.right.step === step;
    const [own, other] = lower ? [condition.right, condition.left] : [condition.left, condition.right];
    const side = { column: code.layout.column(own), key: code.term(other) };
    if (condition.kind === "equal") keys.push(side);
    else
      compared.push({ ...side, lower, strict: condition.strict, untyped: own.field !== "ts" || other.field !== "ts" });
  }
  return { step, keys: keys.sort((one, other) => one.column - other.column), limits: [...compared, ...limits] };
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
  return lookupOf(code, step, all, code.plan.query.ordered ? [...order, ...limits] : limits);
}

/**
 * The column to sort on. Bounds on it give a range, and one more bound costs O(log n) a tuple as a sieve. So time wins
 * where it bounds a scan, unless a value is bounded on both sides, or the one sieve is needed for a mark or
 * a second value. The window then goes by a sieve too, which wastes a visit only on what would match but for its age.
 */
export function sortOf({ limits }: Lookup, sievesOnMark: boolean): number {
  const valued = limits.filter((limit) => limit.column !== timeColumn);
  const band = valued.find((one) => valued.some((other) => other.column === one.column && other.lower !== one.lower));
  const sieveTaken = sievesOnMark || new Set(valued.map((limit) => limit.column)).size > 1;
  const byValue = band ?? (sieveTaken || valued.length === limits.length ? valued[0] : undefined);
  return byValue?.column ?? timeColumn;
}
