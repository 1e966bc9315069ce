/**
 * Writes the enumeration of all matches through one tuple: nested scans, outward from its step along the join tree.
 */
import type { Gap } from "../plan/gaps.ts";
import { bindingOrder } from "../plan/order.ts";
import type { Check } from "../query.ts";
import { bind, bindRoot, isExactRange, joinConditionsOf, type Level, type Scope } from "./bind.ts";
import { type Code, eventSlot, guarded } from "./code.ts";
import type { Limit } from "./lookup.ts";
import type { Range } from "./scan.ts";
import type { Supports } from "./support.ts";
import { reachOf, windowLimits, windowOf } from "./window.ts";

export interface Walk extends Pick<Scope, "exhausted" | "onCandidate" | "sized"> {
  /** The single step that the tuple fills, or the set that it is a member of. */
  readonly root: number | Gap;
  /** The steps that `onMatch` reads. */
  readonly reads: readonly number[];
  /** Further bounds on the time of a step. */
  readonly limits: (step: number) => readonly Limit[];
  /** A time that every single step must be later than. */
  readonly floor?: string;
  /** Further conditions on the tuple of a step, as code. */
  readonly tests?: (step: number) => readonly string[];
  /** The step to scan first. */
  readonly lead?: number;
  /** `weight` is the number of matches that the root and the `listed` steps stand for. */
  readonly onMatch: (weight: string, listed: readonly number[]) => string;
}

/** The sets that a member of `gap` may also belong to in the same match. */
export function sharingGap(code: Code, gap: Gap): Gap[] {
  return code.plan.gaps.filter((other) => other.after === gap.after);
}

/** The checks that read sets, split by whether they read any of `gaps`. */
export function totalsOf({ plan }: Code, gaps: readonly Gap[]): { reading: Check[]; others: Check[] } {
  const reads = (check: Check, some: readonly Gap[]): boolean => some.some((gap) => check.steps.includes(gap.step));
  const totals = plan.query.conditions.flatMap((one) => (one.kind === "check" && reads(one, plan.gaps) ? [one] : []));
  return { reading: totals.filter((one) => reads(one, gaps)), others: totals.filter((one) => !reads(one, gaps)) };
}

/** Tests that no other choice of the `varying` steps gives the same row. Undefined if `EqualRows` cannot tell. */
export function uniqueness({ plan }: Code, varying: readonly number[]): string[] | undefined {
  const { columns, steps } = plan.query.output;
  return columns && varying.every((step) => steps.includes(step))
    ? varying.map((step) => `work.mayRepeat[t${step}] === 0`)
    : undefined;
}

export function walk(code: Code, supports: Supports, how: Walk): string {
  const { plan } = code;
  const { root } = how;
  const member = typeof root === "number" ? undefined : root;
  const rootStep = typeof root === "number" ? root : root.step;
  const changing = member ? sharingGap(code, member) : [];
  const scope: Scope = {
    conditions: [...joinConditionsOf(code), ...(member?.conditions ?? [])],
    gaps: plan.gaps.filter((gap) => !changing.includes(gap)),
    totals: totalsOf(code, changing).others,
    changing,
    sized: how.sized,
    exhausted: how.exhausted,
    onCandidate: how.onCandidate,
  };
  const bindings = bindingOrder(plan, root, how.reads, how.lead);
  const weights = bindings.filter((one) => one.countable).map((depth) => `w${depth.step}`);
  const listed = bindings.filter((one) => !one.countable).map((one) => one.step);
  const reach = reachOf(code, how, bindings[0]?.step);

  const levels = bindings.map(({ step, countable }, depth) => {
    const bound = [rootStep, ...bindings.slice(0, depth).map((earlier) => earlier.step)];
    const edges = supports.edgesFrom(step, bound, changing);
    const window = windowOf(code, member?.end ? bound.slice(1) : bound, reach);
    const { marks, tests: probes } = supports.along(edges, window);
    const level: Level = {
      step,
      // A step that is only counted has no tuple to look up by.
      bound: bound.filter((other) => other === rootStep || listed.includes(other)),
      limits: [...windowLimits(code, step, bound, window, member), ...how.limits(step)],
      marks,
      tests: [...(how.tests?.(step) ?? []), ...probes],
    };
    return { level, countable, edges, probes };
  });
  // A probe that the next level's range would only repeat is left to that level, to mark the tuple if the range is empty.
  // The loop of a step that is only counted has ended by then, so it keeps its probes.
  const leftProbes = levels.map(({ countable, edges, probes }, depth) => {
    const next = levels[depth + 1]?.level;
    if (countable || next === undefined || !isExactRange(code, scope, next)) return undefined;
    return probes[edges.findIndex(({ to }) => to === next.step)];
  });

  const loops = levels.reduceRight(
    (body, { level: whole, countable }, depth) => {
      const { step } = whole;
      const left = leftProbes[depth];
      const level = { ...whole, tests: whole.tests?.filter((test) => test !== left), probe: leftProbes[depth - 1] };
      if (!countable) return bind(code, left === undefined ? scope : { ...scope, onCandidate: "" }, level, body);
      const wholesale = ({ from, to }: Range): string => `w${step} = ${to} - ${from};`;
      return `let w${step} = 0;
      ${bind(code, scope, { ...level, wholesale }, `w${step}++;`)}
      ${guarded([`w${step} > 0`], body)}`;
    },
    how.onMatch(weights.join(" * ") || "1", listed),
  );
  if (member) return `${eventSlot(rootStep)}\n${loops}`;

  // With several branches, an empty one must be noticed before another is scanned.
  const branches = supports.edgesFrom(rootStep, []);
  const { tests } = supports.along(branches.length > 1 ? branches : [], windowOf(code, [rootStep], reach));
  return `${eventSlot(rootStep)}\n${bindRoot(code, scope, rootStep, `${reach.opening}\n${guarded(tests, loops)}`)}`;
}
