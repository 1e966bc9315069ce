/** Turns a pattern into the engine's query, showing as much of each condition's structure as an index can use. */
import type { Condition, Equality, Formula, Key, Query, SetRule, Step, Term } from "../engine/query.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import type { Purpose } from "./expression/emitter.ts";
import { checkOf, filterOf, formulaOf, readingOf, rowOf } from "./expression/formulas.ts";
import { print, printPath } from "./expression/print.ts";
import { type Expression, hasAggregate, nodesOf, type Path, stepsOf } from "./expression/tree.ts";
import { millisecondsOf } from "./key-checks.ts";
import { outputOf, variablesOf } from "./output.ts";
import type { Placed, PlacedStep } from "./placement.ts";
import { setBoundsOf } from "./set-bounds.ts";
import { keyPartOf } from "./values.ts";

const defaultMaxMatchesPerEvent = 10_000;

function termOf(side: Expression, purpose: Purpose): Term | undefined {
  const [step, ...more] = stepsOf(side);
  if (step === undefined || more.length > 0 || hasAggregate(side)) return undefined;
  return { ...readingOf(side, purpose), step, ...(side.kind === "field" && { field: printPath(side.path) }) };
}

/**
 * What a set's `where` says of one single step alone holds for all its members or for none. As an equality between
 * its truth and `true` on the member's side, it is answered without visiting them.
 */
function allOrNone(conjunct: Expression, member: number): Pick<Equality, "left" | "right"> | undefined {
  const always: Expression = { kind: "literal", value: true, text: "true", column: conjunct.column };
  const right = termOf(
    { kind: "operation", operator: "and", args: [conjunct, always], column: conjunct.column },
    "equality",
  );
  if (right === undefined || right.step === member) return undefined;
  return { left: { ...readingOf(always, "equality"), step: member }, right };
}

/** `member` is the set step whose `where` has the conjunct. */
function conditionOf(conjunct: Expression, member?: number): Condition {
  const fields = variablesOf([conjunct]).filter(({ step }) => step !== member);
  const described = { text: print(conjunct), fields };
  const gate = member === undefined ? undefined : allOrNone(conjunct, member);
  if (gate) return { kind: "equal", ...gate, ...described };
  const sides = sidesOf(conjunct);
  if (sides && sides.operator !== "!=" && (member === undefined || stepsOf(conjunct).includes(member))) {
    const purpose = sides.operator === "=" ? "equality" : "order";
    const [left, right] = [termOf(sides.left, purpose), termOf(sides.right, purpose)];
    if (left && right && sides.operator === "=") return { kind: "equal", left, right, ...described };
    if (left && right) return { kind: "less", left, right, strict: sides.operator === "<", ...described };
  }
  return { kind: "check", ...checkOf(conjunct), ...described };
}

function fieldRead({ name, position }: PlacedStep, path: Path): Expression {
  return { kind: "field", step: position, stepName: name, path, column: 1 };
}

function sameCondition(history: PlacedStep, event: PlacedStep, path: Path): Condition {
  const args = [fieldRead(history, path), fieldRead(event, path)] as const;
  const condition = conditionOf({ kind: "operation", operator: "=", args, column: 1 }, history.position);
  return { ...condition, text: `same ${printPath(path)}` };
}

function setRuleOf(step: PlacedStep, pattern: Placed): SetRule | undefined {
  const { set, same = [], position } = step;
  if (set === undefined) return undefined;
  const event = pattern.steps.at(-1) ?? step;
  const conditions = [
    ...same.map((path) => sameCondition(step, event, path)),
    ...step.memberConditions.map((conjunct) => conditionOf(conjunct, position)),
  ];
  return { ...set, ...setBoundsOf(pattern.conditions, position), conditions };
}

function stepOf(step: PlacedStep, pattern: Placed): Step {
  const key = step.key.flatMap((path) => termOf(fieldRead(step, path), "equality") ?? []);
  return {
    name: step.name,
    types: step.types,
    key,
    filters: step.filters.map(filterOf),
    set: setRuleOf(step, pattern),
  };
}

function valuesOf({ conditions }: Placed): Query["values"] {
  const aggregates = conditions.flatMap((conjunct) => nodesOf(conjunct)).filter(({ kind }) => kind === "aggregate");
  return aggregates.length === 0 ? undefined : rowOf([...new Map(aggregates.map((node) => [print(node), node]))]);
}

function scoreOf(score: Expression): Formula<number> {
  return formulaOf(print(score), "events", (emitter) => `(${emitter.number(score)} || 0)`);
}

function suppressByOf(values: readonly Expression[]): Formula<Key> {
  return formulaOf(values.map(print).join(", "), "events", (emitter, writer) =>
    values.map((value) => `${writer.constant(keyPartOf)}(${emitter.key(value, "equality")})`).join(" + "),
  );
}

/** A filter such as `a.x = a.y` also makes two fields one variable, which bears on the class of the query. */
function equatesFields(conjunct: Expression): boolean {
  const sides = sidesOf(conjunct);
  return sides?.operator === "=" && sides.left.kind === "field" && sides.right.kind === "field";
}

export function queryOf(pattern: Placed): Query {
  const { definition, steps, within, score, suppressBy } = pattern;
  const { maxMatchesPerEvent = defaultMaxMatchesPerEvent } = definition;
  const equated = steps.flatMap(({ set, filters }) => (set ? [] : filters.filter(equatesFields)));
  return {
    steps: steps.map((step) => stepOf(step, pattern)),
    ordered: definition.all === undefined,
    by: pattern.by.map(printPath),
    conditions: [...pattern.conditions, ...equated].map((conjunct) => conditionOf(conjunct)),
    output: outputOf(pattern),
    values: valuesOf(pattern),
    score: score && scoreOf(score),
    within,
    lateness: millisecondsOf(definition.lateness) ?? within,
    push: definition.mode !== "pull" && definition.status !== "paused",
    suppress: millisecondsOf(definition.suppress),
    suppressBy: suppressBy.length > 0 ? suppressByOf(suppressBy) : undefined,
    maxMatchesPerEvent: maxMatchesPerEvent ?? Number.POSITIVE_INFINITY,
  };
}
