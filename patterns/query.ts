/** Turns a pattern into the engine's query, showing as much of each condition's structure as an index can use. */
import type { Condition, Query, Step, Term } from "../engine/query.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import type { Purpose } from "./expression/emitter.ts";
import { checkOf, filterOf, readingOf, rowOf } from "./expression/formulas.ts";
import { print, printPath } from "./expression/print.ts";
import { type Expression, hasAggregate, nodesOf, stepsOf } from "./expression/tree.ts";
import { outputOf, variablesOf } from "./output.ts";
import type { Placed, PlacedStep } from "./placement.ts";
import { millisecondsOf } from "./rules.ts";

const defaultMaxMatchesPerEvent = 10_000;

function termOf(side: Expression, purpose: Purpose): Term | undefined {
  const [step, ...more] = stepsOf(side);
  if (step === undefined || more.length > 0 || hasAggregate(side)) return undefined;
  return { ...readingOf(side, purpose), step, ...(side.kind === "field" && { field: printPath(side.path) }) };
}

/** `member` is the set step whose `where` has the conjunct. */
function conditionOf(conjunct: Expression, member?: number): Condition {
  const fields = variablesOf([conjunct]).filter(({ step }) => step !== member);
  const described = { text: print(conjunct), fields };
  const steps = stepsOf(conjunct);
  const sides = sidesOf(conjunct);
  if (sides && sides.operator !== "!=" && (member === undefined || steps.includes(member))) {
    const purpose = sides.operator === "=" ? "equality" : "order";
    const [left, right] = [termOf(sides.left, purpose), termOf(sides.right, purpose)];
    if (left && right && sides.operator === "=") return { kind: "equal", left, right, ...described };
    if (left && right) return { kind: "less", left, right, strict: sides.operator === "<", ...described };
  }
  return { kind: "check", ...checkOf(conjunct), ...described };
}

function stepOf(step: PlacedStep, by: Placed["by"]): Step {
  const { name, position, types } = step;
  const conditions = step.memberConditions.map((conjunct) => conditionOf(conjunct, position));
  const key = by.flatMap(
    (path) => termOf({ kind: "field", step: position, stepName: name, path, column: 1 }, "equality") ?? [],
  );
  return {
    name,
    types,
    key,
    filters: step.filters.map(filterOf),
    ...(step.set && { set: { ...step.set, conditions } }),
  };
}

function valuesOf({ conditions }: Placed): Query["values"] {
  const aggregates = conditions.flatMap((conjunct) => nodesOf(conjunct)).filter(({ kind }) => kind === "aggregate");
  return aggregates.length === 0 ? undefined : rowOf([...new Map(aggregates.map((node) => [print(node), node]))]);
}

/** A filter such as `a.x = a.y` also makes two fields one variable, which bears on the class of the query. */
function equatesFields(conjunct: Expression): boolean {
  const sides = sidesOf(conjunct);
  return sides?.operator === "=" && sides.left.kind === "field" && sides.right.kind === "field";
}

export function queryOf(pattern: Placed): Query {
  const { definition, steps } = pattern;
  const within = millisecondsOf(definition.within) ?? Number.POSITIVE_INFINITY;
  const { maxMatchesPerEvent = defaultMaxMatchesPerEvent } = definition;
  const equated = steps.flatMap(({ set, filters }) => (set ? [] : filters.filter(equatesFields)));
  return {
    steps: steps.map((step) => stepOf(step, pattern.by)),
    ordered: definition.sequence !== undefined,
    by: pattern.by.map(printPath),
    conditions: [...pattern.conditions, ...equated].map((conjunct) => conditionOf(conjunct)),
    output: outputOf(pattern),
    values: valuesOf(pattern),
    within,
    lateness: millisecondsOf(definition.lateness) ?? within,
    push: definition.mode !== "pull" && definition.status !== "paused",
    suppress: millisecondsOf(definition.suppress),
    maxMatchesPerEvent: maxMatchesPerEvent ?? Number.POSITIVE_INFINITY,
  };
}
