/** The plan as an analyst reads it: the engine's outline in the pattern's own names. */
import type { Outline, OutlinedCondition, OutlinedSet, OutlinedStep } from "../engine/plan/outline.ts";
import type { Query } from "../engine/query.ts";
import { adviceOf } from "./advice.ts";
import type { Plan, PlanCondition, PlanNode, PlanSet, Spread } from "./compiled.ts";
import { costOf } from "./cost.ts";
import { formatDuration } from "./duration.ts";
import { print, printPath } from "./expression/print.ts";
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

function historyRuleOf({ last, reach = 0, inclusive }: NonNullable<PlacedStep["set"]>): string {
  const amount = last === undefined ? "all" : `the last ${last}`;
  return `${amount} in the ${formatDuration(reach)} ${inclusive ? "up to and including" : "before"} the event`;
}

function ruleOf({ position, set, pick, same }: PlacedStep, steps: readonly PlacedStep[]): string {
  if (set && same) return historyRuleOf(set);
  const singles = steps.filter((step) => step.set === undefined);
  const after = singles.findLast((step) => step.position < position)?.name;
  const before = singles.find((step) => step.position > position)?.name;
  const amount = set ? amountOf(set) : "one";
  if (after && before) return `${amount} between ${after} and ${before}${pick ? `, for "pick": "${pick}"` : ""}`;
  const reach = set?.reach === undefined ? "in the window" : `in the ${formatDuration(set.reach)}`;
  return `${amount} ${reach} ${before ? `before ${before}` : `after ${after}`}`;
}

export function planOf(pattern: Placed, query: Query, outline: Outline, spread: Spread | undefined): Plan {
  const stepAt = (position: number): PlacedStep => {
    const step = pattern.steps[position];
    if (step === undefined) throw new RangeError(`The outline names step ${position}, which the pattern lacks.`);
    return step;
  };
  /** Where two steps name the key differently, it reads as the equalities that it stands for. */
  const withOwnKeys = (condition: OutlinedCondition): OutlinedCondition => {
    const [one, other] = condition.steps.map(stepAt);
    if (condition.text !== `same ${query.by.join(", ")}` || !one || !other) return condition;
    if ([one, other].every(({ key }) => key.map(printPath).join() === query.by.join())) return condition;
    const fieldOf = ({ name, key }: PlacedStep, part: number): string => printPath([name, ...(key[part] ?? [])]);
    return {
      ...condition,
      text: query.by.map((_, part) => `${fieldOf(other, part)} = ${fieldOf(one, part)}`).join(" and "),
    };
  };
  const nodeOf = ({ step: position, conditions, children }: OutlinedStep): PlanNode => {
    const step = stepAt(position);
    const filters = filtersOf(step);
    const joins = conditions.filter(({ text }) => !filters.some((filter) => filter.text === text));
    return {
      step: step.name,
      types: step.types,
      filters,
      conditions: joins.map(withOwnKeys).map(shown),
      children: children.map(nodeOf),
    };
  };
  const keyOf = ({ key }: PlacedStep): PlanCondition[] => {
    const [own, shared] = [key.map(printPath).join(", "), query.by.join(", ")];
    return key.length === 0
      ? []
      : [{ text: own === shared ? `same ${own}` : `same ${shared}, as ${own}`, method: "hash" }];
  };
  const setOf = ({ step: position, conditions }: OutlinedSet): PlanSet => {
    const step = stepAt(position);
    const rule = ruleOf(step, pattern.steps);
    const all = [...filtersOf(step), ...keyOf(step), ...conditions.map(shown)];
    return { step: step.name, types: step.types, rule, conditions: all };
  };
  return {
    class: outline.class,
    tree: nodeOf(outline.tree),
    remaining: outline.remaining.map(shown),
    sets: outline.sets.map(setOf),
    cost: costOf(pattern, query, outline, spread),
    advice: adviceOf(pattern, query, outline),
  };
}
