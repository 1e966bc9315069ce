/** The fields that a pattern reads, so that a server can say why events are of no use to it. */
import type { Event, Field } from "../engine/query.ts";
import type { FieldUse } from "./compiled.ts";
import { quote } from "./errors.ts";
import { fieldOf } from "./expression/fields.ts";
import { formOfArgument } from "./expression/functions.ts";
import { kindOf } from "./expression/kinds.ts";
import { fieldFinder } from "./expression/lookup.ts";
import { printPath } from "./expression/print.ts";
import {
  type Call,
  choiceOf,
  type Expression,
  isComparison,
  isTime,
  type Operation,
  type Path,
} from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";
import type { ResolvedStep } from "./steps.ts";

/** What a value must be to be of use. `plain`: neither an array nor an object. */
type Need = "number" | "plain" | "any";
type Operand = readonly [Expression, Need];

const isNumeric = (node: Expression): boolean => kindOf(node) !== "any";

/** Two arrays can be equal, so a value needs to be plain only if what it must equal is known to be. */
function needToEqual(others: readonly Expression[]): Need {
  if (others.every(isNumeric)) return "number";
  return others.every((other) => other.kind === "literal" || other.kind === "call" || isNumeric(other))
    ? "plain"
    : "any";
}

function operandsOfOperation(node: Operation<Expression>, need: Need): Operand[] {
  const { operator, args } = node;
  const [first, ...rest] = args;
  const all = (needed: Need): Operand[] => args.map((arg) => [arg, needed]);
  switch (operator) {
    case "is null":
      return all("any");
    case "like":
    case "ilike":
      return all("plain");
    case "index":
      return args.map((arg) => [arg, arg === first ? "any" : "number"]);
    case "=":
    case "!=":
    case "in":
      return args.map((arg) => [arg, needToEqual(arg === first ? rest : [first])]);
    case "case":
    case "case of": {
      const { subject, branches, otherwise } = choiceOf(node);
      const whens = branches.map(([when]) => when);
      return [
        ...(subject ? [[subject, needToEqual(whens)] as const] : []),
        ...whens.map((when): Operand => [when, subject ? needToEqual([subject]) : "number"]),
        ...[...branches.map(([, then]) => then), otherwise].map((result): Operand => [result, need]),
      ];
    }
    default:
      return all((isComparison(operator) || operator === "between") && !args.some(isNumeric) ? "plain" : "number");
  }
}

function operandsOfCall({ name, args }: Call, need: Need): Operand[] {
  const ofValue =
    name === "if" || name === "coalesce" ? need : name === "least" || name === "greatest" ? "plain" : "any";
  return args.map((arg, index) => {
    const form = formOfArgument(name, index);
    // `coalesce` and its like are how a pattern copes with odd values, so text in them is no surprise.
    if (form === "value") return [arg, ofValue === "number" && name !== "if" ? "plain" : ofValue];
    return [arg, form === "number" || form === "condition" ? "number" : "plain"];
  });
}

function operandsOf(node: Expression, need: Need): Operand[] {
  switch (node.kind) {
    case "operation":
      return operandsOfOperation(node, need);
    case "call":
      return operandsOfCall(node, need);
    case "aggregate":
      if (node.of === undefined) return [];
      return [[node.of, node.name === "count" || node.name === "list" ? "any" : isNumeric(node) ? "number" : need]];
    case "quantifier":
      return node.args.map((arg, index) => [arg, index === 0 ? "any" : "number"]);
    case "table read":
      return [[node.args[0], "plain"]];
    case "part":
      return [[node.args[0], "any"]];
    default:
      return [];
  }
}

/** A step's name hides a nested field of that name, which is then written with the name twice. */
function hintOf(stepName: string, path: Path): FieldUse["hintFor"] {
  const hidden = [stepName, ...path];
  const find = fieldFinder(hidden);
  const hint = ` To read its field ${quote(printPath(hidden))}, write ${printPath([stepName, ...hidden])}: the first ${quote(stepName)} names the step.`;
  return (event: Event) => (find(event) === undefined ? "" : hint);
}

export function fieldUsesOf({ steps, where, select = [], score, suppressBy }: Resolved): FieldUse[] {
  const uses = new Map<string, FieldUse>();
  const use = (path: Path, step: ResolvedStep | undefined, need: Need, isKey = false): void => {
    if (step === undefined) return;
    const { types } = step;
    const name = printPath(path);
    const key = JSON.stringify([name, types.toSorted()]);
    const known = uses.get(key);
    const numeric = need === "number" || known?.numeric === true;
    const plain = need !== "any" || known?.plain === true;
    const hintFor = isKey ? (known?.hintFor ?? (() => "")) : hintOf(step.name, path);
    uses.set(key, { name, types, find: known?.find ?? fieldFinder(path), numeric, plain, hintFor });
  };
  const visit = (node: Expression, need: Need): void => {
    if (node.kind === "field" && !isTime(node)) use(node.path, steps[node.step], need);
    for (const [operand, needed] of operandsOf(node, need)) visit(operand, needed);
  };
  for (const step of steps.filter(({ pick }) => pick === undefined)) {
    for (const path of step.key) use(path, step, "plain", true);
    for (const path of step.same ?? []) for (const holder of [step, steps.at(-1)]) use(path, holder, "plain", true);
    for (const conjunct of step.where) visit(conjunct, "number");
  }
  for (const conjunct of where) visit(conjunct, "number");
  for (const [, value] of select) visit(value, "any");
  if (score) visit(score, "number");
  for (const value of suppressBy) visit(value, "plain");
  return [...uses.values()];
}

/** Each field named in a `by` or a `same`. An alert is about its last single step, so that step's come first. */
export function keyFieldsOf({ steps }: Resolved): Field[] {
  const own = steps.findLast(({ set }) => set === undefined)?.key ?? [];
  const fields = [...own, ...steps.flatMap(({ key, same = [] }) => [...key, ...same])].map(fieldOf);
  return [...new Map(fields.map((field) => [field.name, field])).values()];
}
