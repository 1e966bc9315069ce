/** What a pattern's conditions demand of a set. The engine tests these bounds first, and skips an event that misses one. */
import type { LeastSum, SetRule } from "../engine/query.ts";
import { boundOf, readingOf } from "./expression/formulas.ts";
import { type Expression, hasAggregate, stepsOf } from "./expression/tree.ts";

/** The fewest members that a conjunct such as `count(distinct s.f) > 2` leaves a set. */
function leastMembers(conjunct: Expression, position: number): number {
  const { subject, operator, limit = 0 } = boundOf(conjunct) ?? {};
  if (subject?.kind !== "aggregate" || subject.name !== "count" || subject.step !== position) return 0;
  return operator === ">" ? Math.floor(limit) + 1 : operator === ">=" || operator === "=" ? Math.ceil(limit) : 0;
}

function addendsOf(node: Expression): Expression[] {
  return node.kind === "operation" && node.operator === "+" ? node.args.flatMap(addendsOf) : [node];
}

/** Of a conjunct such as `sum(s.amount) + now.amount > 5000`. */
function leastSumOf(conjunct: Expression, position: number): LeastSum | [] {
  const bound = boundOf(conjunct);
  if (bound === undefined || bound.operator.startsWith("<")) return [];
  const addends = addendsOf(bound.subject);
  const [sum, another] = addends.filter(hasAggregate);
  if (another || sum?.kind !== "aggregate" || sum.name !== "sum" || sum.step !== position || !sum.of) return [];
  const others = addends.filter((addend) => addend !== sum);
  if (stepsOf(...others).length > 1) return [];
  return { of: readingOf(sum.of, "number"), plus: others.map((one) => readingOf(one, "number")), limit: bound.limit };
}

export function setBoundsOf(conjuncts: readonly Expression[], position: number): Pick<SetRule, "atLeast" | "sums"> {
  const atLeast = conjuncts.reduce((most, conjunct) => Math.max(most, leastMembers(conjunct, position)), 0);
  const sums = conjuncts.flatMap((conjunct) => leastSumOf(conjunct, position));
  return { ...(atLeast > 0 && { atLeast }), ...(sums.length > 0 && { sums }) };
}
