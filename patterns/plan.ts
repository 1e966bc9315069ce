/** The plan as an analyst reads it: the engine's outline in the pattern's own names. */
import type { Outline, OutlinedCondition, OutlinedSet, OutlinedStep } from "../engine/plan/outline.ts";
import type { Query } from "../engine/query.ts";
import type { Plan, PlanCondition, PlanNode, PlanSet } from "./compiled.ts";
import { adviceOf, costOf } from "./cost.ts";
import { formatDuration } from "./duration.ts";
import { print } from "./expression/print.ts";
import type { Placed, PlacedStep } from "./placement.ts";

const shown = ({ text, method }: OutlinedCondition): PlanCondition => ({ text, method });
const filtersOf = ({ filters }: PlacedStep): PlanCondition[] =>
  filters.map((filter) => ({ text: print(filter), method: "filter" }));

function amountOf({ min, max }: { min: number; max: number }): string {
  if (max === 0) return "none";
  if (min === max) return `exactly ${min}`;
  if (Number.isFinite(max)) return min === 0 ? `at most ${max}` : `${min} to ${max}`;
  return min === 0 ? "any number" : `at least ${min}`;
}

function ruleOf({ position, set, pick }: PlacedStep, steps: readonly PlacedStep[]): string {
  const singles = steps.filter((step) => step.set === undefined);
  const after = singles.findLast((step) => step.position < position)?.name;
  const before = singles.find((step) => step.position > position)?.name;
  const amount = set ? amountOf(set) : "one";
  if (after && before) return `${amount} between ${after} and ${before}${pick ? `, for "pick": "${pick}"` : ""}`;
  const reach = set?.reach === undefined ? "in the window" : `in the ${formatDuration(set.reach)}`;
  return `${amount} ${reach} ${before ? `before ${before}` : `after ${after}`}`;
}

export function planOf(pattern: Placed, query: Query, outline: Outline): Plan {
  const stepAt = (position: number): PlacedStep => {
    const step = pattern.steps[position];
    if (step === undefined) throw new RangeError(`The outline names step ${position}, which the pattern lacks.`);
    return step;
  };
  const nodeOf = ({ step: position, conditions, children }: OutlinedStep): PlanNode => {
    const step = stepAt(position);
    const filters = filtersOf(step);
    const joins = conditions.filter(({ text }) => !filters.some((filter) => filter.text === text));
    return {
      step: step.name,
      types: step.types,
      filters,
      conditions: joins.map(shown),
      children: children.map(nodeOf),
    };
  };
  const sameKey: PlanCondition[] = query.by.length > 0 ? [{ text: `same ${query.by.join(", ")}`, method: "hash" }] : [];
  const setOf = ({ step: position, conditions }: OutlinedSet): PlanSet => {
    const step = stepAt(position);
    const rule = ruleOf(step, pattern.steps);
    const all = [...filtersOf(step), ...sameKey, ...conditions.map(shown)];
    return { step: step.name, types: step.types, rule, conditions: all };
  };
  return {
    class: outline.class,
    tree: nodeOf(outline.tree),
    remaining: outline.remaining.map(shown),
    sets: outline.sets.map(setOf),
    cost: costOf(pattern, query, outline),
    advice: adviceOf(pattern, query, outline),
  };
}
