/**
 * For each step: what an event must satisfy for a walk from it to be worth starting. These are the step's filters, and
 * bounds on the histories that the walk would look at. Each is a threshold on a value that all queries share.
 */
import type { Guard, Trigger } from "../dispatch.ts";
import type { Gap } from "../plan/gaps.ts";
import type { Layout } from "../plan/layout.ts";
import { filtersOf, keyTestsOf } from "../plan/tests.ts";
import type { Condition, LeastSum } from "../query.ts";
import { bitOf } from "./code.ts";
import { type FoundHistory, historyOf } from "./history.ts";
import { type KeyPair, pairOf } from "./lookup.ts";
import { type Test, TupleCode } from "./tuple-code.ts";

export function triggersOf(layout: Layout): Trigger[] {
  const { plan, lease } = layout;
  const all = [...new Set(plan.query.steps.flatMap(({ types }) => types))];
  const everyEvent = {
    types: all,
    tests: [],
    counter: lease.counter([], all),
    fits: () => true,
    guards: undefined,
    bit: 0,
  };
  const ofSteps = plan.query.steps.map(({ types }, step) => {
    const filters = filtersOf(plan, step).sort(plainFirst);
    const tests = [...filters, ...keyTestsOf(plan, step)];
    return {
      types,
      tests: tests.map((test) => guardOf(layout, step, test)),
      counter: lease.counter(tests, types),
      fits: lease.test(tests, types),
      guards: guardsOf(layout, step),
      bit: bitOf(step),
    };
  });
  return [...ofSteps, everyEvent];
}

/** In one order for all queries, so that they share the start of their paths. */
function plainFirst(one: Test, other: Test): number {
  return (
    Number(one.threshold !== undefined) - Number(other.threshold !== undefined) ||
    (one.signature < other.signature ? -1 : 1)
  );
}

/** The next double. */
function justAbove(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  const bits = new BigInt64Array(Float64Array.of(value).buffer);
  bits[0] = (bits[0] ?? 0n) + (value > 0 ? 1n : -1n);
  return new Float64Array(bits.buffer)[0] ?? value;
}

function guardOf(layout: Layout, step: number, test: Test): Guard {
  const { lease } = layout;
  const types = layout.typesOf(step);
  if (test.threshold === undefined) {
    const value = lease.value(["holds", test.signature], (code) => `(${code.passes([test], types, "t")} ? 1 : 0)`);
    return { value, limit: 1 };
  }
  const { of, operator, limit } = test.threshold;
  const sign = operator.startsWith(">") ? 1 : -1;
  const value = lease.value([sign, of.signature], (code) => `${sign} * (${code.read(of, types, "t")} ?? NaN)`);
  return { value, limit: operator.endsWith("=") ? sign * limit : justAbove(sign * limit) };
}

/** Undefined if no event of the step needs the query's attention. */
function guardsOf(layout: Layout, step: number): Guard[] | undefined {
  const { query, singles, deadlineEnds } = layout.plan;
  if (!query.push) return deadlineEnds.some((end) => end.step === step) ? [] : undefined;
  if (deadlineEnds.length > 0 || !query.ordered) return [];
  const last = Math.max(...singles);
  if (step !== last) return [someAfter(layout, step, last)];
  const lookbacks = lookbacksOf(layout, last);
  return [...countGuards(layout, lookbacks), ...lookbacks.flatMap((one) => sumGuards(layout, one, last))];
}

function equalitiesOf(conditions: readonly Condition[], own: number, other: number): KeyPair[] {
  const pairs = conditions.flatMap((one) => (one.kind === "equal" ? pairOf(one, own) : []));
  return pairs.filter((pair) => pair.own.step === own && pair.other.step === other);
}

/** Only a straggler can fill a step that is not the last. */
function someAfter({ plan, lease }: Layout, step: number, last: number): Guard {
  const keys = equalitiesOf(plan.gaps.find((gap) => gap.step === step)?.conditions ?? [], last, step);
  if (keys.length + plan.query.by.length === 0) {
    const value = lease.value(["straggles"], (code) => `(ts(t) < ${code.constant(lease.pool.store)}.latest ? 1 : 0)`);
    return { value, limit: 1 };
  }
  const find = (code: TupleCode) => historyOf(code, plan, { step: last, keys, anchors: [step] }, () => "t");
  const value = lease.value(["after", find(new TupleCode(lease)).signature], (code) => {
    const { index, history } = find(code);
    const straggles = `ts(t) < ${code.constant(lease.pool.store)}.latest`;
    return `(${straggles} && ${code.constant(index)}.hasAfter(${history}, t) ? 1 : 0)`;
  });
  return { value, limit: 1 };
}

/** The events that a step can take lie in one history, less than `span` before the event of the last step. */
interface Lookback {
  readonly step: number;
  readonly gap: Gap | undefined;
  readonly span: number;
  readonly find: (code: TupleCode) => FoundHistory;
}

function lookbacksOf({ plan }: Layout, last: number): Lookback[] {
  const { query, singles, gaps, equals } = plan;
  return query.steps.slice(0, last).flatMap((_, step) => {
    const gap = gaps.find((one) => one.step === step);
    const isJoined = equals.some((terms) => terms.some((term) => term.step === step));
    const keys = equalitiesOf(gap?.conditions ?? [], step, last);
    // The walk looks such a step up by another key, or none, and an index for this alone would not pay.
    if (isJoined || keys.length + query.by.length === 0 || gap?.reads.some((other) => other !== last)) return [];
    const span = gap?.reach === undefined ? query.within : gap.reach + (singles.length > 1 ? query.within + 1 : 0);
    return { step, gap, span, find: (code) => historyOf(code, plan, { step, keys, anchors: [last] }, () => "t") };
  });
}

/** A history must have as many events in the window as the steps that draw on it need. */
function countGuards({ lease }: Layout, lookbacks: readonly Lookback[]): Guard[] {
  const needs = new Map<Guard["value"], Map<string, number>>();
  for (const { step, gap, span, find } of lookbacks) {
    const least = gap ? Math.max(gap.min, gap.atLeast ?? 0) - Number(gap.inclusive === true) : 1;
    if (least < 1) continue;
    const value = lease.value(["before", find(new TupleCode(lease)).signature, String(span)], (code) => {
      const { index, history } = find(code);
      return `${code.constant(index)}.countBefore(${history}, t, ${span})`;
    });
    // Sets side by side may have the same members.
    const byPlace = needs.get(value) ?? new Map<string, number>();
    const place = gap ? `before ${gap.before}` : `${step}`;
    needs.set(value, byPlace.set(place, Math.max(least, byPlace.get(place) ?? 0)));
  }
  return [...needs].map(([value, byPlace]) => ({
    value,
    limit: [...byPlace.values()].reduce((a, b) => a + b),
  }));
}

/** Scales a positive sum beyond all that rounding could have taken from it. */
const margin = 1 + 2 ** -30;

/**
 * A set's sum is at most that of all positive values in its window. That ignores the set's filters, so rules with
 * different filters and limits share it.
 */
function sumGuards(layout: Layout, { step, gap, span, find }: Lookback, last: number): Guard[] {
  const { lease } = layout;
  const isKnownNow = ({ of, plus }: LeastSum): boolean =>
    of.inputs.every(({ kind }) => kind === "field") && plus.every(({ steps }) => steps.every((one) => one === last));
  return (gap?.sums ?? []).filter(isKnownNow).map(({ of, plus, limit }) => {
    const addends = gap?.inclusive ? [of, ...plus] : plus;
    const signatures = [find(new TupleCode(lease)), of, ...addends].map(({ signature }) => signature);
    const value = lease.value(["sum before", String(span), ...signatures], (code) => {
      const { index, history } = find(code);
      const measure = code.constant(lease.measure(of, layout.typesOf(step), "sum"));
      const earlier = `${code.constant(index)}.highestSumBefore(${history}, t, ${span}, ${measure})`;
      const own = addends.map((one) => `Math.max(0, ${code.read(one, layout.typesOf(last), "t")} ?? 0)`);
      return `(${[earlier, ...own].join(" + ")}) * ${margin}`;
    });
    return { value, limit };
  });
}
