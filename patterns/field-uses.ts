/** The fields that a pattern reads, so that a server can say why events are of no use to it. */
import type { FieldUse } from "./compiled.ts";
import { formOfArgument } from "./expression/functions.ts";
import { kindOf } from "./expression/kinds.ts";
import { fieldFinder } from "./expression/lookup.ts";
import { printPath } from "./expression/print.ts";
import { type Expression, isComparison, isTime, type Operation } from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";

/** Whether text that is no number is useless as an operand. */
function needsNumbers(node: Operation<Expression>): boolean {
  const { operator, args } = node;
  if (operator === "like" || operator === "is null") return false;
  if (operator === "in") return args.slice(1).every((item) => kindOf(item) !== "any");
  return isComparison(operator) || operator === "between" ? args.some((arg) => kindOf(arg) !== "any") : true;
}

export function fieldUsesOf({ steps, by, where, select = [] }: Resolved): FieldUse[] {
  const uses = new Map<string, FieldUse>();
  const use = (path: readonly string[], types: readonly string[], numeric: boolean): void => {
    const name = printPath(path);
    const key = JSON.stringify([name, types.toSorted()]);
    uses.set(key, {
      name,
      types,
      find: fieldFinder(path),
      plain: numeric,
      hintFor: () => "",
      numeric: numeric || uses.get(key)?.numeric === true,
    });
  };
  const visit = (node: Expression, numeric: boolean): void => {
    if (node.kind === "field" && !isTime(node)) use(node.path, steps[node.step]?.types ?? [], numeric);
    if (node.kind === "aggregate" && node.of) visit(node.of, node.name !== "count" && node.name !== "list");
    if (node.kind === "call") {
      for (const [index, arg] of node.args.entries()) visit(arg, formOfArgument(node.name, index) === "number");
    }
    if (node.kind === "operation") {
      const numbers = needsNumbers(node);
      for (const arg of node.args) visit(arg, numbers);
    }
  };
  for (const step of steps.filter(({ pick }) => pick === undefined)) {
    for (const path of by) use(path, step.types, false);
    for (const conjunct of step.where) visit(conjunct, true);
  }
  for (const conjunct of where) visit(conjunct, true);
  for (const [, value] of select) visit(value, false);
  return [...uses.values()];
}
