/** Turns a pattern into the engine's query, showing as much of each condition's structure as an index can use. */
import { keyPart } from "../engine/index/step-index.ts";
import type { Condition, Field, Filter, Query, Step, Term } from "../engine/query.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import { Emitter, type Purpose, readingOf } from "./expression/emitter.ts";
import { print, printBare, printPath } from "./expression/print.ts";
import { type Expression, hasAggregate, stepsOf } from "./expression/tree.ts";
import { fieldsOf, outputOf } from "./output.ts";
import type { Placed, PlacedStep } from "./placement.ts";
import { millisecondsOf } from "./rules.ts";

const defaultMaxMatchesPerEvent = 10_000;

function termOf(side: Expression, purpose: Purpose): Term | undefined {
  const [step, ...more] = stepsOf(side);
  if (step === undefined || more.length > 0 || hasAggregate(side)) return undefined;
  return { ...readingOf(side, purpose, step), step, ...(side.kind === "field" && { field: printPath(side.path) }) };
}

/** `member` is the set step whose `where` has the conjunct. */
function conditionOf(conjunct: Expression, member?: number): Condition {
  const fields: Field[] = fieldsOf([conjunct]).filter(({ step }) => step !== member);
  const described = { text: print(conjunct), fields };
  const steps = stepsOf(conjunct);
  const sides = sidesOf(conjunct);
  if (sides && sides.operator !== "!=" && (member === undefined || steps.includes(member))) {
    const purpose = sides.operator === "=" ? "equality" : "order";
    const [left, right] = [termOf(sides.left, purpose), termOf(sides.right, purpose)];
    if (left && right && sides.operator === "=") return { kind: "equal", left, right, ...described };
    if (left && right) return { kind: "less", left, right, strict: sides.operator === "<", ...described };
  }
  const emitter = new Emitter(steps);
  return { kind: "check", steps, evaluate: emitter.compile(emitter.holds([conjunct])), ...described };
}

function filterOf({ filters, position }: PlacedStep): Filter {
  const emitter = new Emitter([position]);
  return { signature: JSON.stringify(filters.map(printBare).sort()), test: emitter.compile(emitter.holds(filters)) };
}

function stepOf(step: PlacedStep): Step {
  const conditions = step.memberConditions.map((conjunct) => conditionOf(conjunct, step.position));
  return {
    name: step.name,
    types: step.types,
    ...(step.filters.length > 0 && { filter: filterOf(step) }),
    ...(step.set && { set: { ...step.set, conditions } }),
  };
}

function partitionOf(by: Placed["by"]): Query["partition"] {
  if (by.length === 0) return undefined;
  const emitter = new Emitter([0]);
  const parts = by.map((path) => ({
    code: emitter.key({ kind: "field", step: 0, stepName: "", path, column: 1 }, "equality"),
    t: emitter.temporary(),
  }));
  const missing = parts.map(({ code, t }) => `(${t} = ${code}) === null`).join(" || ");
  const joined = parts.map(({ t }) => (by.length === 1 ? t : `${emitter.constant(keyPart)}(${t})`)).join(" + ");
  return { fields: by.map(printPath), key: emitter.compile(`${missing} ? null : ${joined}`) };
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
    steps: steps.map(stepOf),
    ordered: definition.sequence !== undefined,
    partition: partitionOf(pattern.by),
    conditions: [...pattern.conditions, ...equated].map((conjunct) => conditionOf(conjunct)),
    output: outputOf(pattern),
    within,
    lateness: millisecondsOf(definition.lateness) ?? within,
    push: definition.mode !== "pull",
    suppress: millisecondsOf(definition.suppress),
    maxMatchesPerEvent: maxMatchesPerEvent ?? Number.POSITIVE_INFINITY,
  };
}
