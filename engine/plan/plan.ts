/** Everything that is decided about a query before its first event: its class, and the tree that its steps form. */
import type { Condition, Query, Term } from "../query.ts";
import { Equivalence } from "./equivalence.ts";
import { deadlineEndsOf, type Gap, gapsOf, retentionOf, stepsOf } from "./gaps.ts";
import { type JoinNode, type JoinTree, joinTreeOf } from "./gyo.ts";
import { hypergraphOf } from "./hypergraph.ts";
import type { QueryClass } from "./outline.ts";

export interface Plan {
  readonly query: Query;
  readonly class: QueryClass;
  readonly singles: readonly number[];
  /** The join tree, with each inner node merged into the leaf that guards it. Any step can serve as its root. */
  readonly edges: readonly (readonly [number, number])[];
  /** Terms that the equalities make equal, directly or through others. */
  readonly equals: readonly (readonly Term[])[];
  /** The conditions that no single edge or step can answer. */
  readonly remaining: readonly Condition[];
  readonly gaps: readonly Gap[];
  readonly deadlineEnds: readonly { readonly step: number; readonly span: number }[];
  readonly retention: number;
}

/** Finding the fewest conditions to drop is exponential, so after so many tries a greedy choice serves. */
const maxTries = 200;
/** A try costs in step with the number of conditions. */
const maxConditionsTried = 4000;

const plans = new WeakMap<Query, Plan>();

export function planOf(query: Query): Plan {
  const plan = plans.get(query) ?? makePlan(query);
  plans.set(query, plan);
  return plan;
}

export function neighboursOf(plan: Plan, step: number): number[] {
  return plan.edges.flatMap(([one, other]) => (one === step ? [other] : other === step ? [one] : []));
}

/** For each step but `root`, its neighbour on the way to `root`. Parents are listed before their children. */
export function parentsFrom(plan: Plan, root: number): Map<number, number> {
  const parents = new Map(neighboursOf(plan, root).map((child) => [child, root]));
  for (const [step, parent] of parents) {
    for (const child of neighboursOf(plan, step)) if (child !== parent) parents.set(child, step);
  }
  return parents;
}

function makePlan(query: Query): Plan {
  const singles = query.steps.flatMap((step, position) => (step.set ? [] : [position]));
  const joins = query.conditions.filter((condition) => stepsOf(condition).every((step) => singles.includes(step)));
  const treeOf = (conditions: readonly Condition[]) => joinTreeOf(hypergraphOf(query, singles, conditions));
  const whole = treeOf(joins);
  const edges = contract((whole ?? acyclicPart(joins, treeOf)).root);
  const equals = equalTerms(joins);
  const classes = new Map(equals.flatMap((terms) => terms.map((term) => [nameOf(term), terms])));
  const classOf = (term: Term): readonly Term[] => classes.get(nameOf(term)) ?? [term];
  const gaps = gapsOf(query, singles, classOf);
  const isJoin = new Set(joins);
  return {
    query,
    class: whole === undefined ? "cyclic" : whole.freeConnex ? "free-connex" : "acyclic",
    singles,
    edges,
    equals,
    remaining: query.conditions.filter((one) => !isJoin.has(one) || !liesOnTree(one, edges, classOf)),
    gaps,
    deadlineEnds: deadlineEndsOf(gaps),
    retention: retentionOf(query, gaps),
  };
}

/** The tree of a cyclic query less the fewest conditions. Among as many, equalities are the last to go. */
function acyclicPart(all: readonly Condition[], treeOf: (kept: Condition[]) => JoinTree | undefined): JoinTree {
  const rank = { check: 0, less: 1, equal: 2 };
  const droppable = all.toReversed().sort((one, other) => rank[one.kind] - rank[other.kind]);
  const tries = Math.min(maxTries, maxConditionsTried / all.length);
  const choices: number[][] = [[]];
  for (const choice of choices) {
    for (let next = (choice.at(-1) ?? -1) + 1; next < droppable.length && choices.length < tries; next++) {
      const dropped = [...choice, next];
      const tree = treeOf(droppable.filter((_, position) => !dropped.includes(position)));
      if (tree) return tree;
      choices.push(dropped);
    }
  }
  const kept: Condition[] = [];
  for (const condition of droppable.reverse().slice(0, Math.max(tries, 32))) {
    if (treeOf([...kept, condition])) kept.push(condition);
  }
  const tree = treeOf(kept);
  if (!tree) throw new Error("`by` and the order alone cannot form a cycle");
  return tree;
}

function contract(node: JoinNode): [number, number][] {
  return node.edges.flatMap(({ child }): [number, number][] =>
    child.step === node.step ? contract(child) : [[node.step, child.step], ...contract(child)],
  );
}

function equalTerms(conditions: readonly Condition[]): Term[][] {
  const equivalence = new Equivalence();
  const terms = new Map<string, Term>();
  for (const condition of conditions) {
    if (condition.kind !== "equal") continue;
    const { left, right } = condition;
    terms.set(nameOf(left), left).set(nameOf(right), right);
    equivalence.join(nameOf(left), nameOf(right));
  }
  const classes = new Map<string, Term[]>();
  for (const [name, term] of terms) {
    const leader = equivalence.leader(name);
    const equal = classes.get(leader) ?? [];
    classes.set(leader, equal);
    equal.push(term);
  }
  return [...classes.values()];
}

const nameOf = (term: Term): string => `${term.step} ${term.signature}`;

/** An equality also holds along a path on which every step has an equal term. */
function liesOnTree(condition: Condition, edges: Plan["edges"], classOf: (term: Term) => readonly Term[]): boolean {
  const steps = stepsOf(condition);
  const terms = condition.kind === "equal" && classOf(condition.left);
  const passable = new Set(terms ? terms.map((term) => term.step) : steps);
  if (!terms && passable.size > 2) return false;
  const connected = new Equivalence();
  for (const [one, other] of edges) if (passable.has(one) && passable.has(other)) connected.join(`${one}`, `${other}`);
  return new Set(steps.map((step) => connected.leader(`${step}`))).size <= 1;
}

/** Whether the members of a set are one range of a list in event order, so that summaries give its totals. */
export function isRange(gap: Gap): boolean {
  return gap.conditions.every((condition) => {
    if (condition.kind === "check") return false;
    const own = [condition.left, condition.right].filter((term) => term.step === gap.step);
    return own.length === 1 && (condition.kind === "equal" || own[0]?.field === "ts");
  });
}

/** Whether matches can be counted from the leaves up, with no enumeration. */
export function countsByWeights(plan: Plan): boolean {
  const { query, singles, edges } = plan;
  const inOrder = edges.every(([one, other]) => Math.abs(singles.indexOf(one) - singles.indexOf(other)) === 1);
  return plan.gaps.length === 0 && plan.remaining.length === 0 && (inOrder || !query.ordered);
}
