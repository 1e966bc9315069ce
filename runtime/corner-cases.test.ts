/** Small cases that random patterns reach only rarely. */
import { expect, test } from "vitest";
import { compilePattern } from "../patterns/compile.ts";
import { createMatcher } from "./library.ts";
import { finish } from "./pausable.ts";
import { Runtime } from "./runtime.ts";

function deltasOfRetracting(history, id) {
  const deltas = [];
  const matcher = createMatcher(
    { on: "pay", history },
    {
      onDelta: ({ event, ...sets }, diff) => deltas.push([event.id, ...Object.values(sets).map((s) => s.count), diff]),
    },
  );
  for (const at of [1, 2, 3]) matcher.insert({ type: "pay", id: at, ts: at });
  deltas.length = 0;
  matcher.retract("pay", id);
  return deltas.filter(([of]) => of === 3);
}

test("a row stays as it is when an older event fills the place of a member under `last`", () => {
  expect(deltasOfRetracting({ two: { for: "1s", last: 2 } }, 2)).toEqual([]);
});

test("an event that `last` leaves out of one history changes a row once, through another", () => {
  expect(deltasOfRetracting({ one: { for: "1s", last: 1 }, all: { for: "1s" } }, 1)).toEqual([
    [3, 1, 3, -1],
    [3, 1, 2, 1],
  ]);
});

test("`all` scores a match whose events came in another order than its steps", () => {
  const scores = [];
  const runtime = new Runtime(
    {
      delta() {},
      truncated() {},
      scored: ({ id }, _, { score }) => scores.push([id, score]),
    },
    { scores: true },
  );
  const all = ["a", "b", "c", "d"].map((type) => ({ as: type, type }));
  finish(runtime.put("p", compilePattern({ all, within: "1m", score: 10 }), { warm: false, now: Number.NaN }));
  const orders = ["dcba", "adcb", "cadb", "bdac"];
  for (const [round, order] of orders.entries()) {
    const events = [...order].map((type, at) => ({ type, id: `${order} ${at}`, ts: 1e6 * round + 1000 * at }));
    finish(runtime.publish(events, Number.NaN));
  }
  expect(scores).toEqual(orders.map((order) => [`${order} 3`, 10]));
});

test("a step that is only counted is not used to look up another of its type", () => {
  const sequence = ["pay", "login", "pay"].map((type, at) => ({ as: "abc"[at], type }));
  const deltas = [];
  const matcher = createMatcher(
    { sequence, by: "card", select: { first: "a.id" } },
    { onDelta: ({ first }, diff) => deltas.push([first, diff]) },
  );
  for (const [at, type] of ["pay", "login", "pay", "pay"].entries()) matcher.insert({ type, id: at, ts: at, card: 1 });
  matcher.retract("login", 1);
  expect(deltas).toEqual([
    [0, 1],
    [0, 1],
    [0, -2],
  ]);
});

test.for(["a", "b", "c"])("unrelated steps are counted while another has no events, listing %s", (listed) => {
  const all = [..."abc"].map((name) => ({ as: name, type: name }));
  for (const order of ["abc", "acb", "bac", "bca", "cab", "cba"]) {
    let total = 0;
    const onDelta = (_, diff) => (total += diff);
    const matcher = createMatcher({ all, select: { id: `${listed}.id` } }, { onDelta });
    for (const [at, type] of [...order, ...order].entries()) matcher.insert({ type, id: at, ts: at });
    expect(total).toBe(8);
  }
});

test("the warning of a cold start ends once the histories are full", () => {
  const runtime = new Runtime({ delta() {}, truncated() {} });
  const rule = compilePattern({ on: "pay", history: { h: { for: "1m" } } });
  const pattern = finish(runtime.put("p", rule, { warm: false, now: Number.NaN }));
  const warningsAfter = (ts) => {
    finish(runtime.publish([{ type: "pay", id: ts, ts }], Number.NaN));
    return pattern.warnings.length;
  };
  expect([pattern.warnings.length, ...[1000, 60_999, 61_000].map(warningsAfter)]).toEqual([1, 1, 1, 0]);
});

test("a key that is computed from a text is not mistaken for that text", () => {
  const found = [];
  const matcher = createMatcher(
    {
      sequence: [
        { as: "a", type: "a" },
        { as: "b", type: "b", where: "b.name = concat(a.name, 'x')" },
      ],
      within: "1m",
    },
    { onDelta: ({ a, b }) => found.push([a.name, b.name]) },
  );
  for (const [ts, name] of ["n", "nx", "nxx"].entries()) matcher.insert({ type: "a", ts, name });
  for (const name of ["nx", "nxx"]) matcher.insert({ type: "b", ts: 10, name });
  expect(found).toEqual([
    ["n", "nx"],
    ["nx", "nxx"],
  ]);
});
