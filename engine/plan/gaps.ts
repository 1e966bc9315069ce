/** Where the set steps of a sequence look, and how long that makes events matter. */
import type { Condition, Query, SetRule, Term } from "../query.ts";

export interface Gap extends SetRule {
  readonly step: number;
  readonly place: "leading" | "between" | "trailing";
  /** The nearest single steps on each side. */
  readonly after: number | undefined;
  readonly before: number | undefined;
  /** The open end of a leading or trailing gap lies less than `span` from the time of `step`. */
  readonly end: { readonly step: number; readonly span: number } | undefined;
  /** The single steps that its conditions read. */
  readonly reads: readonly number[];
  /** The single steps that must be bound before its members are known. */
  readonly needs: readonly number[];
}

export function stepsOf(condition: Condition): readonly number[] {
  return condition.kind === "check" ? condition.steps : [condition.left.step, condition.right.step];
}

/**
 * A set bounds the scan of a neighbour only if its members are known by then. So its equalities are restated, where
 * others allow, to read a step that is bound early: a stream in order walks back from the last step, a deadline
 * forward from the first.
 */
function restated(
  condition: Condition,
  classOf: (term: Term) => readonly Term[],
  merit: (step: number) => number,
): Condition {
  if (condition.kind !== "equal") return condition;
  const best = (term: Term): Term =>
    classOf(term).reduce((one, other) => (merit(other.step) > merit(one.step) ? other : one));
  return { ...condition, left: best(condition.left), right: best(condition.right) };
}

/** `classOf` gives the terms that equal a term in every match, itself included. */
export function gapsOf(query: Query, singles: readonly number[], classOf: (term: Term) => readonly Term[]): Gap[] {
  const [first, last] = [Math.min(...singles), Math.max(...singles)];
  const forward = query.steps.some(({ set }, step) => step > last && set?.reach === undefined);
  return query.steps.flatMap(({ set }, step): Gap[] => {
    if (set === undefined) return [];
    const after = singles.findLast((single) => single < step);
    const before = singles.find((single) => single > step);
    const place = after === undefined ? "leading" : before === undefined ? "trailing" : "between";
    const [near, far] = place === "leading" ? [first, last] : [last, first];
    const open = set.reach === undefined ? { step: far, span: query.within } : { step: near, span: set.reach };
    const end = place === "between" ? undefined : open;
    const early = forward ? after : before;
    const merit = (other: number): number =>
      other === early && !end ? Number.POSITIVE_INFINITY : forward ? -other : other;
    const conditions = set.conditions.map((condition) => restated(condition, classOf, merit));
    const reads = [...new Set(conditions.flatMap(stepsOf))].filter((other) => other !== step);
    const needs = [...new Set([after, before, end?.step, ...reads])].filter((other) => other !== undefined);
    return [{ ...set, conditions, step, place, after, before, end, reads, needs }];
  });
}

/** A match's deadline is the highest `ts + span` over these steps. There are none without trailing sets. */
export function deadlineEndsOf(gaps: readonly Gap[]): { step: number; span: number }[] {
  const spans = new Map<number, number>();
  for (const { place, end } of gaps) {
    if (place === "trailing" && end) spans.set(end.step, Math.max(end.span, spans.get(end.step) ?? 0));
  }
  return [...spans].map(([step, span]) => ({ step, span }));
}

/**
 * How far behind the clock an event can still matter: the longest stretch of a match with its gaps, plus the time for
 * which the end of that stretch can be changed (`lateness`) or, with an outer set, be a current match (`within`).
 */
export function retentionOf({ within, lateness }: Query, gaps: readonly Gap[]): number {
  const outer = gaps.filter((gap) => gap.place !== "between");
  const reach = (place: Gap["place"]): number =>
    Math.max(0, ...outer.map((gap) => (gap.place === place ? (gap.reach ?? 0) : 0)));
  const fillsWindow = (place: Gap["place"]): boolean =>
    outer.some((gap) => gap.place === place && gap.reach === undefined);
  // Around a short match, two gaps without `for` each reach a whole window.
  const bothWindows = fillsWindow("leading") && fillsWindow("trailing") ? 2 * within : 0;
  const stretch = Math.max(reach("leading") + within + reach("trailing"), bothWindows);
  return stretch + Math.max(lateness, outer.length > 0 ? within : 0);
}
