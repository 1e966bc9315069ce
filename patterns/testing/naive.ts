/** What docs/patterns.md and docs/rules.md say that a pattern's result is, by nested loops over every event. */
import type { Event, Row } from "../../engine/query.ts";
import { parseDuration } from "../duration.ts";
import { parseExpression } from "../expression/parser.ts";
import { listOf, type Pattern, type PatternStep } from "../schema.ts";
import { type Bound, type Context, holds, interpret, namesIn, syntaxNodes, valueAt } from "./interpreter.ts";
import { comparable, numberOf } from "./operations.ts";

export interface Match {
  readonly row: Row;
  /** The events of its single steps. */
  readonly singles: readonly Event[];
  /** The last of those in event order. */
  readonly latest: Event;
  /** Its `by` and `suppressBy` values, spelt so that equal values give equal text. */
  readonly key: string;
  readonly deadline: number | undefined;
  /** Undefined if the pattern has none. */
  readonly score: number | undefined;
}

export const duration = (value: number | string | undefined): number =>
  parseDuration(value ?? "") ?? Number.POSITIVE_INFINITY;

export const withinOf = (pattern: Pattern): number => duration(pattern.within ?? (pattern.on && "1h"));

export function typesOf({ on, history = {}, sequence, all }: Pattern): string[] {
  return [
    ...listOf(on),
    ...[...Object.values(history), ...(sequence ?? all ?? [])].flatMap(({ type }) => listOf(type)),
  ];
}

const isSet = (step: PatternStep): boolean => step.absent === true || step.count !== undefined;
const maxOf = (step: PatternStep): number => (step.absent ? 0 : (step.count?.max ?? Number.POSITIVE_INFINITY));
const minOf = (step: PatternStep): number => step.count?.min ?? (maxOf(step) === 0 ? 0 : 1);
const parse = (where: Pattern["where"]) => listOf(where).map((text) => parseExpression(text));

/** Equal values give equal text. Undefined if the event lacks one of the fields. */
function keyOf(event: Event, fields: Pattern["by"]): string | undefined {
  const values = listOf(fields).map((name) => valueAt(event, name.split(".")));
  return values.includes(null) ? undefined : JSON.stringify(comparable(values));
}

/** A match whose steps are bound, before the pattern's own expressions have their say. */
type Candidate = Omit<Match, "score"> & { readonly bound: Bound };

/** `events` is in event order. */
function* eventRuleCandidates(pattern: Pattern, events: readonly Event[], context: Context): Generator<Candidate> {
  const histories = Object.entries(pattern.history ?? {}).map(([own, keys]) => ({
    ...keys,
    own,
    tests: parse(keys.where),
  }));
  for (const [position, event] of events.entries()) {
    const key = keyOf(event, pattern.by);
    if (key === undefined || !listOf(pattern.on).includes(event.type)) continue;
    const bound: Bound = new Map([["event", event]]);
    const row: Row = { event };
    for (const { own, tests, type = pattern.on, same, before, last, for: reach } of histories) {
      const shared = keyOf(event, same);
      const fitting = events
        .slice(0, before ? position : position + 1)
        .filter((member) => member.ts > event.ts - duration(reach) && listOf(type).includes(member.type))
        .filter((member) => shared !== undefined && keyOf(member, same) === shared && keyOf(member, pattern.by) === key)
        .filter((member) => tests.every((test) => holds(test, new Map(bound).set(own, member), { ...context, own })));
      const members = last === undefined ? fitting : fitting.slice(-last);
      bound.set(own, members);
      row[own] = { count: members.length };
    }
    yield { row, singles: [event], latest: event, key, deadline: undefined, bound };
  }
}

/** `all` is in event order. */
function* stepCandidates(pattern: Pattern, all: readonly Event[], context: Context): Generator<Candidate> {
  const steps = (pattern.sequence ?? pattern.all ?? []).map((step) => {
    const ofType = all.filter(({ type }) => listOf(step.type).includes(type));
    const keys = new Map(ofType.map((event) => [event, keyOf(event, step.by ?? pattern.by)]));
    return { ...step, tests: parse(step.where), keys };
  });
  const singles = steps.filter((step) => !isSet(step));
  const within = withinOf(pattern);
  const bound: Bound = new Map();

  // Only to save time, a single step's condition is tried as soon as the last step that it can need is bound.
  const dueAt = singles.map((last) =>
    singles.flatMap(({ as, tests }) => {
      const needs = (test: (typeof tests)[number], step: string) =>
        [as, ...namesIn(test).map(({ path }) => path[0])].includes(step) ||
        syntaxNodes(test).some(({ kind }) => kind === "table");
      const due = tests.filter((test) => singles.findLast((step) => needs(test, step.as)) === last);
      return due.map((test) => ({ test, inStep: { ...context, own: as } }));
    }),
  );

  /** Given an event for each single step, binds the sets, and gives the match if they hold. */
  function complete(key: string, events: readonly Event[], chosen: readonly Event[]): Candidate[] {
    const [first, last, latest] = [chosen[0], chosen.at(-1), context.latest?.(bound)];
    if (!first || !last || !latest) return [];
    const row: Row = {};
    const ends: number[] = [];
    for (const [index, step] of steps.entries()) {
      const before = steps.slice(0, index).filter((other) => !isSet(other)).length;
      const [previous, next] = [chosen[before - 1], chosen[before]];
      const gap = () => events.slice(previous ? events.indexOf(previous) + 1 : 0, next && events.indexOf(next));
      const fits = (event: Event): boolean =>
        step.keys.get(event) === key &&
        step.tests.every((test) => holds(test, new Map(bound).set(step.as, event), { ...context, own: step.as }));
      if (!isSet(step)) {
        if (step.pick === "next" && gap().some(fits)) return [];
        if (step.pick === "adjacent" && gap().length > 0) return [];
        row[step.as] = next;
        continue;
      }
      const start = step.for === undefined ? last.ts - within : first.ts - duration(step.for);
      const end = step.for === undefined ? first.ts + within : last.ts + duration(step.for);
      const members = gap().filter(
        (event) => (previous || event.ts > start) && (next || event.ts < end) && fits(event),
      );
      if (members.length < minOf(step) || members.length > maxOf(step)) return [];
      if (!next) ends.push(end);
      if (maxOf(step) > 0) row[step.as] = { count: members.length };
      bound.set(step.as, members);
    }
    return [{ row, singles: chosen, latest, key, deadline: ends.length > 0 ? Math.max(...ends) : undefined, bound }];
  }

  function* extend(
    key: string,
    events: readonly Event[],
    chosen: readonly Event[],
    from: number,
  ): Generator<Candidate> {
    const step = singles[chosen.length];
    if (!step) return yield* complete(key, events, chosen);
    for (const [offset, event] of events.slice(from).entries()) {
      if (step.keys.get(event) !== key || chosen.some((other) => Math.abs(event.ts - other.ts) >= within)) continue;
      bound.set(step.as, event);
      if (!dueAt[chosen.length]?.every(({ test, inStep }) => holds(test, bound, inStep))) continue;
      yield* extend(key, events, [...chosen, event], pattern.sequence ? from + offset + 1 : 0);
    }
  }

  for (const key of new Set(singles[0]?.keys.values())) {
    const events = all.filter((event) => steps.some(({ keys }) => keys.get(event) === key));
    if (key !== undefined) yield* extend(key, events, [], 0);
  }
}

/** `accepted` is in order of arrival. Matches whose deadline is after `clock` are left out. */
export function evaluate(
  pattern: Pattern,
  accepted: readonly Event[],
  clock: number,
  rowsOf?: Context["rowsOf"],
): Match[] {
  // The sort is stable, so equal times stay in order of arrival.
  const events = accepted.toSorted((a, b) => a.ts - b.ts);
  const names = (pattern.sequence ?? pattern.all)?.flatMap((step) => (isSet(step) ? [] : [step.as])) ?? ["event"];
  const rivals = pattern.all ? names : names.slice(-1);
  const latest = (bound: Bound) => events.findLast((event) => rivals.some((name) => bound.get(name) === event));
  const context: Context = { rowsOf, latest, own: pattern.on ? "event" : undefined };
  const [where, suppressBy] = [parse(pattern.where), parse(pattern.suppressBy)];
  const [score] = parse(pattern.score?.toString());
  const select = Object.entries(pattern.select ?? {}).map(([as, text]) => ({ as, of: parseExpression(text) }));

  const matches: Match[] = [];
  for (const { bound, ...match } of (pattern.on ? eventRuleCandidates : stepCandidates)(pattern, events, context)) {
    if ((match.deadline ?? clock) > clock || !where.every((test) => holds(test, bound, context))) continue;
    const columns = select.map(({ as, of }) => [as, interpret(of, bound, context)]);
    matches.push({
      ...match,
      row: pattern.select ? Object.fromEntries(columns) : match.row,
      key: match.key + JSON.stringify(suppressBy.map((value) => comparable(interpret(value, bound, context)))),
      score: score && (numberOf(interpret(score, bound, context)) ?? 0),
    });
  }
  return matches;
}
