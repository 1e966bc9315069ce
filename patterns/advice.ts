/** When a pattern will be slow, or slow to alert, what would help. */
import type { Outline } from "../engine/plan/outline.ts";
import type { Query } from "../engine/query.ts";
import { countOf, edgesOf, scansOf } from "./cost.ts";
import { quote } from "./errors.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import { print } from "./expression/print.ts";
import { type Expression, stepsOf } from "./expression/tree.ts";
import type { Placed, PlacedStep } from "./placement.ts";

const mostNamed = 10;

/** `b.ts - a.ts < 5m` as `b.ts < a.ts + 5m`, which an index can answer. */
function rearranged(conjunct: Expression): string | undefined {
  if (conjunct.kind !== "operation" || (sidesOf(conjunct)?.operator ?? "!=") === "!=") return undefined;
  const [mixed, bound] = conjunct.args;
  if (mixed.kind !== "operation" || mixed.operator !== "-" || !bound || stepsOf(bound).length > 0) return undefined;
  const [kept, moved] = mixed.args;
  if (!moved || stepsOf(kept).length !== 1 || stepsOf(moved).length !== 1) return undefined;
  return print({ ...conjunct, args: [kept, { ...mixed, operator: "+", args: [moved, bound] }] });
}

/** For a set at the end that has only a lower bound. */
function alertAtOnce({ name, set }: PlacedStep): string[] {
  if (set === undefined || set.min === 0 || Number.isFinite(set.max)) return [];
  const how =
    set.min === 1
      ? 'make it a single step, by taking "count" away'
      : `give it "count": { "min": ${set.min - 1} }, and add a single step of the same type and "where" after it`;
  return [
    `${quote(name)} comes last, so a match waits for the deadline even when the count is reached. To alert at once, ${how}. Each further event is then a match too, which "suppress" holds back.`,
  ];
}

function visitedSet({ name, same }: PlacedStep): string {
  return same
    ? `The members of ${quote(name)} are visited for each event, because its "where" relates them to the event by more than equality. A further "same" field or a shorter "for" leaves fewer.`
    : `The events in the gap of ${quote(name)} are visited for each candidate, because its "where" relates them to another step by more than equality. An equality or a shorter gap leaves fewer.`;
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
  for (const { step: position, summarised, place } of outline.sets) {
    const step = pattern.steps[position];
    if (step && !summarised) advice.push(visitedSet(step));
    if (step && place === "trailing") advice.push(...alertAtOnce(step));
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
