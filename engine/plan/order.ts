/** The order in which enumeration binds the single steps, outward from the tuple that changed. */
import { type Gap, stepsOf } from "./gaps.ts";
import { neighboursOf, type Plan } from "./plan.ts";

export interface Binding {
  readonly step: number;
  /** Nothing later reads this step, so that the number of its tuples will do. */
  readonly countable: boolean;
}

/**
 * `root` is a single step, or the set of which a member changed. `read` are the steps that a row needs. `lead` is a
 * step to bind first, because the caller expects few tuples there.
 */
export function bindingOrder(plan: Plan, root: number | Gap, read: readonly number[], lead?: number): Binding[] {
  const { query, singles, equals, gaps } = plan;
  const bound = typeof root === "number" ? [root] : [];
  const member = typeof root === "number" ? undefined : root;
  const unread = (step: number): boolean => !read.includes(step) && !gaps.some((gap) => gap.needs.includes(step));
  const groups = [
    ...equals.map((terms) => terms.map((term) => term.step)),
    ...query.conditions.map(stepsOf),
    ...singles.map((_, at) => (query.ordered ? singles.slice(at, at + 2) : [])),
    Number.isFinite(query.within) ? singles : [],
  ];

  const countable = (step: number): boolean =>
    unread(step) &&
    groups.every((group) => !group.includes(step) || group.every((other) => other === step || bound.includes(other)));
  const keyed = (step: number): boolean =>
    equals.some((terms) => terms.some((one) => one.step === step) && terms.some((one) => bound.includes(one.step))) ||
    (member?.conditions ?? []).some((one) => one.kind === "equal" && stepsOf(one).includes(step));
  const adjacent = (step: number): boolean => neighboursOf(plan, step).some((other) => bound.includes(other));
  // A leaf that no row reads waits until the end, where it can be counted.
  const waits = (step: number): boolean =>
    unread(step) && neighboursOf(plan, step).length === 1 && plan.remaining.length === 0;
  const merit = (step: number): number =>
    32 * Number(step === lead) +
    16 * Number(countable(step)) +
    4 * Number(keyed(step)) +
    2 * Number(adjacent(step)) -
    5 * Number(waits(step));

  const bindings: Binding[] = [];
  while (bound.length < singles.length) {
    const step = singles
      .filter((single) => !bound.includes(single))
      .reduce((best, other) => (merit(other) > merit(best) ? other : best));
    bindings.push({ step, countable: countable(step) });
    bound.push(step);
  }
  return bindings;
}
