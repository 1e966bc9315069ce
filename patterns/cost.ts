/** What a pattern costs, in words. */
import type { Outline, OutlinedCondition, OutlinedSet, OutlinedStep } from "../engine/plan/outline.ts";
import type { Query } from "../engine/query.ts";
import type { Spread } from "./compiled.ts";
import { formatDuration } from "./duration.ts";
import { printPath } from "./expression/print.ts";
import { allNodesOf } from "./expression/tree.ts";
import type { Placed } from "./placement.ts";
import { expressionsOf } from "./resolve.ts";
import { commonSameOf } from "./spread.ts";

export function edgesOf({ children }: OutlinedStep): (readonly OutlinedCondition[])[] {
  return children.flatMap((child) => [child.conditions, ...edgesOf(child)]);
}

export const countOf = (edge: readonly OutlinedCondition[], method: OutlinedCondition["method"]): number =>
  edge.filter((condition) => condition.method === method).length;

/** Whether a `pick` ties these two steps, so that each event of the earlier has at most one partner to be tried with. */
function arePicked(steps: readonly number[], pattern: Placed, outline: Outline): boolean {
  const [earlier, later] = [Math.min(...steps), Math.max(...steps)];
  const between = pattern.steps.slice(earlier + 1, later);
  const bounds = ({ step, summarised }: OutlinedSet): boolean => step === later - 1 && summarised;
  return between.every(({ set }) => set) && between.at(-1)?.pick !== undefined && outline.sets.some(bounds);
}

/** The conditions on single steps that make the engine try candidates and throw them away. */
export function scansOf(pattern: Placed, outline: Outline): OutlinedCondition[] {
  const checks = edgesOf(outline.tree).flatMap((edge) => edge.filter(({ method }) => method === "check"));
  return [...checks, ...outline.remaining.filter(({ method }) => method !== "hash")].filter(
    ({ steps }) =>
      steps.length > 1 &&
      steps.every((step) => pattern.steps[step]?.set === undefined) &&
      !arePicked(steps, pattern, outline),
  );
}

function workOfEventRule({ sets }: Outline): string {
  if (sets.length === 0) return "An event is judged on its own, at the same cost however many events are held.";
  return sets.every(({ summarised }) => summarised)
    ? "An event costs about the logarithm of the number of events in each history."
    : "An event visits the events in a history's time, so its cost grows with their number.";
}

function workOf(pattern: Placed, query: Query, outline: Outline): string {
  if (pattern.definition.mode === "pull") return "An event is only kept. Matches are listed when they are asked for.";
  if (pattern.isEventRule) return workOfEventRule(outline);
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

/** What the aggregates and tables that it uses add to that. */
function extrasOf(pattern: Placed): (string | false)[] {
  const nodes = allNodesOf(expressionsOf(pattern));
  const aggregates = nodes.filter((node) => node.kind === "aggregate");
  const visiting = ["list", "median", "percentile"].filter((name) => aggregates.some((node) => node.name === name));
  const asks = nodes.flatMap((node) => (node.kind === "table read" ? [node.asks] : []));
  return [
    aggregates.some(({ distinct }) => distinct) &&
      "count(distinct) visits the events by which a set differs from the last one counted: few while it slides forward.",
    visiting.length > 0 &&
      `Each ${visiting.join(" or ")} visits the members of its set, so its cost grows with their number.`,
    asks.some((what) => what !== "address") && "Looking up a key costs the same however large the table is.",
    asks.includes("address") && "Looking up an address costs at most about the logarithm of the table's size.",
  ];
}

function placeOf(pattern: Placed, spread: Spread | undefined): string | false {
  if (spread) return false;
  if (!pattern.isEventRule) return 'Without "by", this pattern lives on one partition in a cluster.';
  const [common] = commonSameOf(pattern);
  return common
    ? `In a cluster, this rule lives on one partition, because "suppress" compares all its alerts. With ${printPath(common)} in "suppressBy", it is spread.`
    : 'Without "by", or a "same" field that all its histories have, this rule lives on one partition in a cluster.';
}

export function costOf(pattern: Placed, query: Query, outline: Outline, spread: Spread | undefined): string[] {
  const kept = Number.isFinite(outline.retention)
    ? `for ${formatDuration(outline.retention)}`
    : "until it is retracted";
  const sentences = [
    workOf(pattern, query, outline),
    ...extrasOf(pattern),
    outline.class === "acyclic" &&
      '"select" leaves out fields that join the steps, so full matches are listed and equal rows are added up.',
    `Each event of its types is kept ${kept}, in one copy for all patterns. Partial matches are never stored.`,
    outline.hasDeadline && "A match counts only once the clock reaches the end of its last gap.",
    outline.countsWithoutEnumeration
      ? "Counting the current matches does not list them."
      : "Counting the current matches lists them.",
    placeOf(pattern, spread),
  ];
  return sentences.filter((sentence) => sentence !== false);
}
