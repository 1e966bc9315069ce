/**
 * Writes the enumeration of all matches through one tuple: nested scans, outward from its step along the join tree.
 * The window is no edge of the tree. It bounds each scan by the times of the steps bound so far.
 */
import type { Gap } from "../plan/gaps.ts";
import { bindingOrder } from "../plan/order.ts";
import type { Check } from "../query.ts";
import { bind, bindRoot, joinConditionsOf, type Scope } from "./bind.ts";
import { type Code, eventOf, extremeOf, guarded } from "./code.ts";
import { earlierThan, type Limit, laterThan } from "./lookup.ts";
import type { Range } from "./scan.ts";
import type { Supports, Window } from "./support.ts";

export interface Walk extends Pick<Scope, "exhausted" | "onCandidate"> {
  /** The single step that the tuple fills, or the set that it is a member of. */
  readonly root: number | Gap;
  /** The steps that `onMatch` reads. */
  readonly reads: readonly number[];
  /** Further bounds on the time of a step. */
  readonly limits: (step: number) => readonly Limit[];
  /** A time that every single step must be later than. */
  readonly floor?: string;
  /** The steps that the tuple itself must not fill as well. */
  readonly excluded?: readonly number[];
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
    exhausted: how.exhausted,
    onCandidate: how.onCandidate,
  };
  const turns = bindingOrder(plan, root, how.reads);
  const weights = turns.filter((turn) => turn.countable).map((turn) => `w${turn.step}`);
  const listed = turns.filter((turn) => !turn.countable).map((turn) => turn.step);

  const loops = turns.reduceRight(
    (body, { step, countable }, turn) => {
      const bound = [rootStep, ...turns.slice(0, turn).map((earlier) => earlier.step)];
      const window = windowOf(code, member?.end ? bound.slice(1) : bound, how.floor);
      const { marks, tests } = supports.along(supports.edgesFrom(step, bound, changing), window);
      const level = {
        step,
        bound,
        limits: [...windowLimits(code, step, bound, window, member), ...how.limits(step)],
        marks,
        innermost: turn === turns.length - 1 && !countable && plan.query.output.fields === undefined,
        marksCoverTime: marks.length > 0 && (turn === 0 || !plan.query.ordered),
        tests: [...(how.excluded?.includes(step) ? [`t${step} !== t${rootStep}`] : []), ...tests],
      };
      if (!countable) return bind(code, scope, level, body);
      const wholesale = ({ from, to }: Range): string => `w${step} = ${to} - ${from};`;
      return `let w${step} = 0;
      ${bind(code, scope, { ...level, wholesale }, `w${step}++;`)}
      ${guarded([`w${step} > 0`], body)}`;
    },
    how.onMatch(weights.join(" * ") || "1", listed),
  );
  if (member) return `${eventOf(rootStep)}\n${loops}`;

  // With several branches, an empty one must be noticed before another is scanned.
  const branches = supports.edgesFrom(rootStep, []);
  const { tests } = supports.along(branches.length > 1 ? branches : [], windowOf(code, [rootStep], how.floor));
  return `${eventOf(rootStep)}\n${bindRoot(code, scope, rootStep, guarded(tests, loops))}`;
}

function windowOf({ plan: { query } }: Code, anchors: readonly number[], floor: string | undefined): Window {
  const known = Number.isFinite(query.within) && anchors.length > 0;
  const times = (which: "min" | "max"): string =>
    extremeOf(
      which,
      (query.ordered ? [Math[which](...anchors)] : anchors).map((step) => `t${step}.ts`),
    );
  const starts = [...(known ? [`${times("max")} - ${query.within}`] : []), ...(floor ? [floor] : [])];
  return { start: extremeOf("max", starts), end: known ? `${times("min")} + ${query.within}` : "Infinity" };
}

function windowLimits(code: Code, step: number, bound: readonly number[], window: Window, member?: Gap): Limit[] {
  const { query } = code.plan;
  if (!Number.isFinite(query.within)) return [];
  // In a sequence, a bound step on one side is a tighter bound than the window.
  const anchors = member?.end ? bound.slice(1) : bound;
  const limits: Limit[] = [];
  if (!query.ordered || anchors.every((other) => other > step)) limits.push(laterThan(window.start));
  if (!query.ordered || anchors.every((other) => other < step)) limits.push(earlierThan(window.end));
  if (member?.end?.step !== step) return limits;
  const [time, { span }] = [`t${member.step}.ts`, member.end];
  return [...limits, member.place === "leading" ? earlierThan(`${time} + ${span}`) : laterThan(`${time} - ${span}`)];
}
