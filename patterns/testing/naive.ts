/** What docs/patterns.md says that a pattern's result is, by nested loops over every event. */
import type { Event, Row } from "../../engine/query.ts";
import { parseDuration } from "../duration.ts";
import { parseExpression } from "../expression/parser.ts";
import { listOf, type Pattern, type PatternStep } from "../schema.ts";
import { type Bound, comparable, equal, fieldOf, holds, interpret, namesIn } from "./interpreter.ts";

export interface Match {
  readonly row: Row;
  /** The events of its single steps. */
  readonly singles: readonly Event[];
  /** Its `by` values, spelt so that equal values give equal text. */
  readonly key: string;
  readonly deadline: number | undefined;
}

export const duration = (value: number | string | undefined): number =>
  parseDuration(value ?? "") ?? Number.POSITIVE_INFINITY;

const isSet = (step: PatternStep): boolean => step.absent === true || step.count !== undefined;
const maxOf = (step: PatternStep): number => (step.absent ? 0 : (step.count?.max ?? Number.POSITIVE_INFINITY));
const minOf = (step: PatternStep): number => step.count?.min ?? (maxOf(step) === 0 ? 0 : 1);
const parse = (where: Pattern["where"]) => listOf(where).map((text) => parseExpression(text));

/** `accepted` is in order of arrival. Matches whose deadline is after `clock` are left out. */
export function evaluate(pattern: Pattern, accepted: readonly Event[], clock: number): Match[] {
  const steps = (pattern.sequence ?? pattern.all ?? []).map((step) => ({ ...step, tests: parse(step.where) }));
  const singles = steps.filter((step) => !isSet(step));
  const within = duration(pattern.within);
  const where = parse(pattern.where);
  const select =
    pattern.select && Object.entries(pattern.select).map(([as, text]) => ({ as, of: parseExpression(text) }));
  const byOf = (event: Event) => listOf(pattern.by).map((name) => name.split(".").reduce(fieldOf, event));
  const bound: Bound = new Map();
  const matches: Match[] = [];

  // Only to save time, a single step's condition is tried as soon as the last step that it names is bound.
  const dueAt = singles.map((last, depth) =>
    singles.slice(0, depth + 1).flatMap(({ as, tests }) => {
      const named = (test: (typeof tests)[number]) => [as, ...namesIn(test).map(({ path }) => path[0])];
      const due = tests.filter((test) => singles.findLast((step) => named(test).includes(step.as)) === last);
      return due.map((test) => ({ test, as }));
    }),
  );

  function fits({ as, type, tests }: (typeof steps)[number], event: Event): boolean {
    if (!listOf(type).includes(event.type)) return false;
    const supposed = new Map(bound).set(as, event);
    return tests.every((test) => holds(test, supposed, as));
  }

  /** Given an event for each single step, binds the sets, and adds the match if everything holds. */
  function complete(events: readonly Event[], chosen: readonly Event[]): void {
    const [first, last] = [chosen[0], chosen.at(-1)];
    if (!first || !last) return;
    const row: Row = {};
    const ends: number[] = [];
    for (const [index, step] of steps.entries()) {
      const before = steps.slice(0, index).filter((other) => !isSet(other)).length;
      const [previous, next] = [chosen[before - 1], chosen[before]];
      const gap = () => events.slice(previous ? events.indexOf(previous) + 1 : 0, next && events.indexOf(next));
      if (!isSet(step)) {
        if (step.pick === "next" && gap().some((event) => fits(step, event))) return;
        if (step.pick === "adjacent" && gap().length > 0) return;
        row[step.as] = next;
        continue;
      }
      const start = step.for === undefined ? last.ts - within : first.ts - duration(step.for);
      const end = step.for === undefined ? first.ts + within : last.ts + duration(step.for);
      const members = gap().filter(
        (event) => (previous || event.ts > start) && (next || event.ts < end) && fits(step, event),
      );
      if (members.length < minOf(step) || members.length > maxOf(step)) return;
      if (!next) ends.push(end);
      if (maxOf(step) > 0) row[step.as] = { count: members.length };
      bound.set(step.as, members);
    }
    const deadline = ends.length > 0 ? Math.max(...ends) : undefined;
    if ((deadline ?? clock) > clock || !where.every((test) => holds(test, bound))) return;
    const selected = select && Object.fromEntries(select.map(({ as, of }) => [as, interpret(of, bound)]));
    matches.push({ row: selected ?? row, singles: chosen, key: JSON.stringify(comparable(byOf(first))), deadline });
  }

  function extend(events: readonly Event[], chosen: readonly Event[], from: number): void {
    const step = singles[chosen.length];
    if (!step) {
      complete(events, chosen);
      return;
    }
    for (const [offset, event] of events.slice(from).entries()) {
      if (!listOf(step.type).includes(event.type)) continue;
      if (chosen.some((other) => Math.abs(event.ts - other.ts) >= within)) continue;
      bound.set(step.as, event);
      if (!dueAt[chosen.length]?.every(({ test, as }) => holds(test, bound, as))) continue;
      extend(events, [...chosen, event], pattern.sequence ? from + offset + 1 : 0);
    }
  }

  // The sort is stable, so equal times stay in order of arrival.
  let rest = accepted.filter((event) => !byOf(event).includes(null)).sort((a, b) => a.ts - b.ts);
  for (let [one] = rest; one; [one] = rest) {
    const key = byOf(one);
    extend(
      rest.filter((event) => equal(byOf(event), key)),
      [],
      0,
    );
    rest = rest.filter((event) => !equal(byOf(event), key));
  }
  return matches;
}
