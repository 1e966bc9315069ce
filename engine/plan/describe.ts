/** Turns a plan into plain data for those who explain it. */
import type { Condition, Query } from "../query.ts";
import { stepsOf } from "./gaps.ts";
import type { Method, Outline, OutlinedCondition, OutlinedStep } from "./outline.ts";
import { countsByWeights, isRange, type Plan, parentsFrom, planOf } from "./plan.ts";

const methods: Record<Condition["kind"], Method> = { equal: "hash", less: "ordered", check: "check" };

function outline(condition: Condition): OutlinedCondition {
  return { text: condition.text, method: methods[condition.kind], steps: [...new Set(stepsOf(condition))] };
}

/** The tree is shown from the last step, where a stream in time order enters it. */
export function outlineOf(query: Query): Outline {
  const plan = planOf(query);
  const root = Math.max(...plan.singles);
  const parents = parentsFrom(plan, root);
  const depthOrder = [root, ...parents.keys()];
  const lowestStepOf = (condition: Condition): number =>
    depthOrder.findLast((step) => stepsOf(condition).includes(step)) ?? root;

  const subtree = (step: number): OutlinedStep => ({
    step,
    conditions: [
      ...implied(plan, step, parents.get(step)),
      ...query.conditions.filter((one) => !plan.remaining.includes(one) && lowestStepOf(one) === step).map(outline),
    ],
    children: depthOrder.filter((child) => parents.get(child) === step).map(subtree),
  });

  return {
    class: plan.class,
    tree: subtree(root),
    remaining: plan.remaining.map(outline),
    sets: plan.gaps.map((gap) => ({
      step: gap.step,
      place: gap.place,
      conditions: gap.conditions.map(outline),
      summarised: isRange(gap),
    })),
    countsWithoutEnumeration: countsByWeights(plan) && plan.edges.every((edge) => isOneRange(plan, edge)),
    retention: plan.retention,
    hasDeadline: plan.deadlineEnds.length > 0,
  };
}

/** Otherwise counting visits every pair of tuples that the edge joins. */
function isOneRange({ query }: Plan, edge: readonly number[]): boolean {
  const onEdge = query.conditions.filter(
    (one) => one.kind !== "equal" && edge.every((step) => stepsOf(one).includes(step)),
  );
  return onEdge.every((one) => one.kind === "less") && onEdge.length <= (query.ordered ? 0 : 1);
}

/** What `by` and the order ask of an edge. */
function implied({ query }: Plan, step: number, parent: number | undefined): OutlinedCondition[] {
  if (parent === undefined) return [];
  const steps = [Math.min(step, parent), Math.max(step, parent)];
  const [earlier, later] = steps.map((position) => query.steps[position]?.name);
  const conditions: OutlinedCondition[] = [];
  if (query.by.length > 0) conditions.push({ text: `same ${query.by.join(", ")}`, method: "hash", steps });
  if (query.ordered) conditions.push({ text: `${earlier} before ${later}`, method: "ordered", steps });
  return conditions;
}
