/**
 * For each step: what an event must satisfy for a walk from it to be worth starting. These are the step's filters, and
 * bounds on the histories that the walk would look at. Each is a threshold on a value that all queries share.
 */
import type { Guard, Trigger } from "../dispatch.ts";
import type { Layout } from "../plan/layout.ts";
import { filtersOf, keyTestsOf } from "../plan/tests.ts";
import type { Condition } from "../query.ts";
import { bitOf } from "./code.ts";
import { historyOf } from "./history.ts";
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
  return step === last ? enoughBefore(layout, last) : [someAfter(layout, step, last)];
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

/** A history must have as many events in the window as the steps that draw on it need. */
function enoughBefore({ plan, lease }: Layout, last: number): Guard[] {
  const { query, singles, gaps, equals } = plan;
  const needs = new Map<Guard["value"], Map<string, number>>();
  for (let step = 0; step < last; step++) {
    const gap = gaps.find((one) => one.step === step);
    const least = gap ? Math.max(gap.min, gap.atLeast ?? 0) - Number(gap.inclusive === true) : 1;
    const isJoined = equals.some((terms) => terms.some((term) => term.step === step));
    const keys = equalitiesOf(gap?.conditions ?? [], step, last);
    // The walk looks such a step up by another key, or none, and an index for this alone would not pay.
    if (least < 1 || isJoined || keys.length + query.by.length === 0 || gap?.reads.some((other) => other !== last))
      continue;
    const span = gap?.reach === undefined ? query.within : gap.reach + (singles.length > 1 ? query.within + 1 : 0);
    const find = (code: TupleCode) => historyOf(code, plan, { step, keys, anchors: [last] }, () => "t");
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
