/** Whether one event could fill two steps of an `all` pattern, judged from the comparisons in its conditions. */
import type { Key } from "../engine/query.ts";
import { type Sides, sidesOf } from "./expression/conjuncts.ts";
import { signatureOf } from "./expression/print.ts";
import { type Expression, stepsOf } from "./expression/tree.ts";
import type { Placed } from "./placement.ts";
import { orderKeyOf } from "./values.ts";

/** A constant, or an expression over one step. */
type Operand = { readonly key: Key } | { readonly step: number; readonly text: string };

interface Fact {
  readonly operator: Sides["operator"];
  readonly left: Operand;
  readonly right: Operand;
}

/** Keeps the work small. Leaving facts out can only add a warning. */
const mostFacts = 64;

function operandOf(node: Expression): Operand | undefined {
  const key = node.kind === "literal" ? orderKeyOf(node.value) : null;
  if (key !== null) return { key };
  const [step, ...more] = stepsOf(node);
  return step === undefined || more.length > 0 ? undefined : { step, text: signatureOf(node) };
}

/** Any conjunct on one step says at least that it is not 0, or under `not` that it is. */
function factsOf(conjunct: Expression): Fact[] {
  const negated = conjunct.kind === "operation" && conjunct.operator === "not" ? conjunct.args[0] : undefined;
  const sides = sidesOf(conjunct);
  const left = operandOf(sides?.left ?? negated ?? conjunct);
  const right = sides ? operandOf(sides.right) : { key: 0 };
  return left && right ? [{ operator: sides?.operator ?? (negated ? "=" : "!="), left, right }] : [];
}

/** Whether the facts cannot all hold if the steps `one` and `other` have the same event. */
function contradict(facts: readonly Fact[], one: number, other: number): boolean {
  const nameOf = (operand: Operand): string =>
    JSON.stringify("key" in operand ? operand.key : [operand.step === other ? one : operand.step, operand.text]);
  const notAbove = new Map<string, string[]>();
  const link = (low: Operand, high: Operand): void => {
    notAbove.set(nameOf(low), [...(notAbove.get(nameOf(low)) ?? []), nameOf(high)]);
  };
  const reaches = (from: Operand, to: Operand): boolean => {
    const seen = new Set([nameOf(from)]);
    for (const name of seen) for (const next of notAbove.get(name) ?? []) seen.add(next);
    return seen.has(nameOf(to));
  };
  for (const { operator, left, right } of facts) {
    if (operator !== "!=") link(left, right);
    if (operator === "=") link(right, left);
  }
  const all = [...facts, ...orderOfConstants(facts)];
  for (const { left, right } of all.slice(facts.length)) link(left, right);
  return all.some(
    ({ operator, left, right }) =>
      (operator === "<" && reaches(right, left)) || (operator === "!=" && reaches(left, right) && reaches(right, left)),
  );
}

/** Numbers are put before text: nothing is ordered against both, so any order between the two kinds is sound. */
function orderOfConstants(facts: readonly Fact[]): Fact[] {
  const keys = facts.flatMap(({ left, right }) => [left, right]).flatMap((side) => ("key" in side ? [side.key] : []));
  const rising = [...new Set(keys)].sort((a, b) => ((typeof a === typeof b ? a < b : typeof a === "number") ? -1 : 1));
  return rising.slice(1).map((key, index) => ({ operator: "<", left: { key: rising[index] ?? key }, right: { key } }));
}

/** The names of each two steps that one event might fill. */
export function overlapsOf({ steps, conditions }: Placed): (readonly [string, string])[] {
  const facts = [...conditions, ...steps.flatMap(({ filters }) => filters)].slice(0, mostFacts).flatMap(factsOf);
  return steps.flatMap((one) =>
    steps
      .slice(one.position + 1)
      .filter((other) => other.types.some((type) => one.types.includes(type)))
      .filter((other) => !contradict(facts, one.position, other.position))
      .map((other) => [one.name, other.name] as const),
  );
}
