/** What a pattern costs, in words; and when it will be slow, what would help. */
import type { Outline, OutlinedCondition, OutlinedSet, OutlinedStep } from "../engine/plan/outline.ts";
import type { Query } from "../engine/query.ts";
import { formatDuration } from "./duration.ts";
import { quote } from "./errors.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import { print } from "./expression/print.ts";
import { type Expression, nodesOf, stepsOf } from "./expression/tree.ts";
import type { Placed } from "./placement.ts";

const mostNamed = 10;

function edgesOf({ children }: OutlinedStep): (readonly OutlinedCondition[])[] {
  return children.flatMap((child) => [child.conditions, ...edgesOf(child)]);
}

const countOf = (edge: readonly OutlinedCondition[], method: OutlinedCondition["method"]): number =>
  edge.filter((condition) => condition.method === method).length;

/** Whether a `pick` ties these two steps, so that each event of the earlier has at most one partner to be tried with. */
function arePicked(steps: readonly number[], pattern: Placed, outline: Outline): boolean {
  const [earlier, later] = [Math.min(...steps), Math.max(...steps)];
  const between = pattern.steps.slice(earlier + 1, later);
  const bounds = ({ step, summarised }: OutlinedSet): boolean => step === later - 1 && summarised;
  return between.every(({ set }) => set) && between.at(-1)?.pick !== undefined && outline.sets.some(bounds);
}

/** The conditions on single steps that make the engine try candidates and throw them away. */
function scansOf(pattern: Placed, outline: Outline): OutlinedCondition[] {
  const checks = edgesOf(outline.tree).flatMap((edge) => edge.filter(({ method }) => method === "check"));
  return [...checks, ...outline.remaining.filter(({ method }) => method !== "hash")].filter(
    ({ steps }) =>
      steps.length > 1 &&
      steps.every((step) => pattern.steps[step]?.set === undefined) &&
      !arePicked(steps, pattern, outline),
  );
}

function workOf(pattern: Placed, query: Query, outline: Outline): string {
  const held = query.by.length > 0 ? `held with the same ${query.by.join(" and ")}` : "held";
  const edges = edgesOf(outline.tree);
  const crowded = edges.some((edge) => countOf(edge, "ordered") > 2);
  if (outline.class === "cyclic" || scansOf(pattern, outline).length > 0 || crowded) {
    return `The cost of an event is the number of candidates that the indexes leave. They can be many more than its matches, and can grow with the events ${held}.`;
  }
  if (outline.sets.some(({ summarised }) => !summarised)) {
    return `Each candidate match visits the events in a set's gap, which grow with the events ${held}.`;
  }
  const searches = edges.some((edge) => countOf(edge, "ordered") > (query.ordered ? 1 : 0));
  return searches || outline.sets.length > 0
    ? `An event, and each ${outline.sets.length > 0 ? "candidate " : ""}match, costs about the logarithm of the number of events ${held}.`
    : `An event in time order, and each match, costs the same however many events are ${held}.`;
}

function countsDistinct({ conditions, select = [] }: Placed): boolean {
  const nodes = [...conditions, ...select.map(([, value]) => value)].flatMap((expression) => nodesOf(expression));
  return nodes.some((node) => node.kind === "aggregate" && node.distinct);
}

export function costOf(pattern: Placed, query: Query, outline: Outline): string[] {
  const kept = Number.isFinite(outline.retention)
    ? `for ${formatDuration(outline.retention)}`
    : "until it is retracted";
  const sentences = [
    pattern.definition.mode !== "pull"
      ? workOf(pattern, query, outline)
      : "An event is only kept. Matches are listed when they are asked for.",
    countsDistinct(pattern) &&
      "count(distinct) visits the events by which a set differs from the last one counted: few while it slides forward.",
    outline.class === "acyclic" &&
      '"select" leaves out fields that join the steps, so full matches are listed and equal rows are added up.',
    `An event that fits a step is kept ${kept}, and on a server so is any other of its type. Partial matches are never stored.`,
    outline.hasDeadline && "A match counts only once the clock reaches the end of its last gap.",
    outline.countsWithoutEnumeration
      ? "Counting the current matches does not list them."
      : "Counting the current matches lists them.",
    query.by.length === 0 && 'Without "by", this pattern lives on one partition in a cluster.',
  ];
  return sentences.filter((sentence) => sentence !== false);
}

/** `b.ts - a.ts < 5m` as `b.ts < a.ts + 5m`, which an index can answer. */
function rearranged(conjunct: Expression): string | undefined {
  if (conjunct.kind !== "operation" || (sidesOf(conjunct)?.operator ?? "!=") === "!=") return undefined;
  const [mixed, bound] = conjunct.args;
  if (mixed.kind !== "operation" || mixed.operator !== "-" || !bound || stepsOf(bound).length > 0) return undefined;
  const [kept, moved] = mixed.args;
  if (!moved || stepsOf(kept).length !== 1 || stepsOf(moved).length !== 1) return undefined;
  return print({ ...conjunct, args: [kept, { ...mixed, operator: "+", args: [moved, bound] }] });
}

export function adviceOf(pattern: Placed, query: Query, outline: Outline): string[] {
  const advice: string[] = [];
  if (!Number.isFinite(query.within)) {
    advice.push('There is no window, so no event expires and memory only grows. Add "within".');
  }
  const conjuncts = new Map(pattern.conditions.map((conjunct) => [print(conjunct), conjunct]));
  const scans = scansOf(pattern, outline);
  for (const { text, method } of scans.slice(0, mostNamed)) {
    const conjunct = conjuncts.get(text);
    const better = conjunct && rearranged(conjunct);
    const help =
      method === "ordered"
        ? "It relates steps that are not neighbours in the join tree; an index would answer it between neighbours."
        : better
          ? `An index can answer it if it is written ${better}.`
          : "An index answers =, <, <=, > and >= with one step on each side.";
    advice.push(`${text} is checked row by row, which is slow on a busy key. ${help}`);
  }
  for (const { step, summarised } of outline.sets) {
    if (summarised) continue;
    advice.push(
      `The events in the gap of ${quote(query.steps[step]?.name ?? "")} are visited for each candidate, because its "where" relates them to another step by more than equality. An equality or a shorter gap leaves fewer.`,
    );
  }
  const unkeyed = edgesOf(outline.tree).some((edge) => countOf(edge, "hash") === 0);
  if (unkeyed && query.by.length === 0) {
    advice.push(
      'Some steps share no equal field, so each event can pair with everything in the window. Add "by", or an equality, if the events of a match belong together.',
    );
  } else if (scans.length > 0) {
    advice.push('A shorter "within", a further "by" field or a tighter "where" on a step leaves fewer rows to check.');
  }
  return advice;
}
