/** The cost of a book, as work: what it keeps and computes follows its distinct keys, filters and totals. */
import { expect, test, vi } from "vitest";
import { Summary } from "../engine/index/summary.ts";
import { Engine } from "../engine/shared-engine.ts";
import { compilePattern } from "../patterns/compile.ts";
import { finish } from "./pausable.ts";
import { StoredRuntime } from "./testing/stored-runtime.ts";

const payment = (at: number, more = {}) => ({
  type: "pay",
  id: at,
  ts: 1000 * at,
  card: `c${at % 50}`,
  ip: `i${at % 40}`,
  amount: 1 + (at % 7),
  ...more,
});
const payments = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => payment(from + at));
const total = (n: number) => ({
  on: "pay",
  history: { h: { same: ["card", "ip"][n % 2], for: ["10m", "1h", "2h"][n % 3] } },
  where: `sum(h.amount) < -${n}`,
  lateness: `${1 + (n % 5)}m`,
});

function bookOf(count: number, patternOf = total) {
  const deltas = [];
  const stored = new StoredRuntime({
    delta: ({ name }, match, diff) => deltas.push([name, match, diff]),
    truncated() {},
  });
  const put = (name: string, pattern: object, warm = false) =>
    finish(stored.runtime.put(name, compilePattern(pattern), { warm, now: Number.NaN }));
  const publish = (events) => {
    const outcome = finish(stored.runtime.publish(events, Number.NaN));
    stored.commit();
    return outcome;
  };
  for (let n = 0; n < count; n++) put(`p${n}`, patternOf(n));
  return { stored, put, publish, deltas };
}

test("300 rules keep no more and total no more than their 6 distinct totals", () => {
  const measure = (count: number) => {
    const { stored, publish } = bookOf(count);
    const totals = vi.spyOn(Summary.prototype, "addAll");
    publish(payments(0, 1000));
    const computed = totals.mock.calls.length;
    totals.mockRestore();
    return { bytes: stored.runtime.memoryBytes, computed };
  };
  const [few, many] = [measure(6), measure(300)];
  expect(many.bytes).toBe(few.bytes);
  expect(few.computed).toBeGreaterThan(2000);
  expect(many.computed).toBeLessThanOrEqual(6 * 1000);
});

test("a rule is not called while all the amounts in its window could not reach its limit", () => {
  const { stored, publish, deltas } = bookOf(100, (n) => ({
    on: "pay",
    history: { h: { same: "card", for: "10m", before: true, where: `amount != ${1000 + n}` } },
    where: `sum(h.amount) + amount >= ${500.3 + n}`,
  }));
  const { engine } = stored.runtime.get("p0").context;
  publish(payments(0, 1000));
  expect(engine.effort).toBe(0);
  publish([200.1, -50, 50, 300.2].map((amount, at) => payment(1000 + at, { card: "new", amount })));
  expect(deltas.map(([name]) => name)).toEqual(["p0"]);
  expect(engine.effort).toBeLessThan(60);
});

test("a rule that starts later, warm or cold, adds no entry to any index", () => {
  const { stored, put, publish } = bookOf(2);
  publish(payments(0, 2000));
  const { memoryBytes } = stored.runtime;
  const appended = vi.spyOn(Engine.prototype, "append");
  put("cold", total(4));
  put("warm", total(5), true);
  expect([stored.runtime.memoryBytes, appended.mock.calls.length]).toEqual([memoryBytes, 0]);
  appended.mockRestore();
  expect(["cold", "warm"].map((name) => stored.runtime.get(name).stats().events)).toEqual([0, 2000]);
});

test("an event calls only the rules whose thresholds it reaches, and a commit writes only those that it changed", () => {
  const { stored, publish, deltas } = bookOf(300, (n) => ({ on: "pay", where: `amount > ${100 + n}` }));
  publish(payments(0, 2));
  const [written, { effort }] = [stored.statesWritten, stored.runtime.get("p0").context.engine];
  publish([...payments(2, 100), payment(100, { amount: 102.5 })]);
  expect(deltas.map(([name]) => name)).toEqual(["p0", "p1", "p2"]);
  expect([stored.statesWritten - written, stored.runtime.get("p0").context.engine.effort - effort]).toEqual([3, 3]);
  stored.restart();
  expect(stored.runtime.get("p299").stats()).toMatchObject({ events: 101, clock: 100_000 });
});

test("memory is given back when events expire, and when the last pattern on a field goes", () => {
  const { stored, put, publish } = bookOf(1);
  const { runtime } = stored;
  publish(payments(0, 20_000).map((event) => ({ ...event, ts: event.ts / 100, session: `s${event.id}` })));
  const alone = runtime.memoryBytes;
  put("sessions", { on: "pay", history: { h: { same: "session", for: "1m" } }, where: "count(h) > 1" }, true);
  expect(runtime.memoryBytes).toBeGreaterThan(1.5 * alone);
  runtime.delete("sessions");
  expect(runtime.memoryBytes).toBeLessThan(1.05 * alone);
  finish(runtime.moveClock(1e9));
  expect([runtime.keptCount(), runtime.memoryBytes < alone / 4]).toEqual([0, true]);
});

test("without a window, retracted events leave no holes behind one that stays", () => {
  const pair = {
    sequence: [
      { as: "a", type: "pay" },
      { as: "b", type: "pay", where: "amount > 100" },
    ],
    by: "card",
    select: { a: "a.id" },
  };
  const { stored, publish, deltas } = bookOf(1, () => pair);
  let most = 0;
  for (let at = 0; at < 40_000; at++) {
    finish(stored.runtime.publish([payment(at, { card: at % 10_000 === 0 ? "kept" : "c" })], Number.NaN));
    if (at % 10_000 > 0) stored.runtime.retract({ type: "pay", id: at });
    if (at % 1000 === 0) stored.commit();
    most = Math.max(most, stored.runtime.memoryBytes);
  }
  expect(most).toBeLessThan(100 * 5000);
  expect(publish([payment(0), payment(50_000, { card: "kept", amount: 200 })])).toMatchObject({ duplicates: 1 });
  expect(deltas.map(([, { a }]) => a)).toEqual([0, 10_000, 20_000, 30_000]);
});

test("a new key is indexed in slices while events go on, and names the key that holds the most", () => {
  const { stored, publish, deltas } = bookOf(1);
  const { runtime } = stored;
  publish(payments(0, 3000).map((event) => ({ ...event, shop: event.id % 3 === 0 ? "big" : event.id })));
  const compiled = compilePattern({
    on: "pay",
    history: { h: { same: "shop", for: "2h" } },
    select: { n: "count(h)" },
  });
  const prepared = runtime.prepare(compiled, true);
  let next = 3000;
  for (const _ of prepared.steps) publish([payment(next++, { shop: "big" })]);
  finish(runtime.put("shops", compiled, { warm: true, now: Number.NaN, prepared }));
  publish([payment(next, { shop: "big" })]);
  expect(next).toBeGreaterThan(3003);
  expect(deltas).toEqual([["shops", { n: next - 1999 }, 1]]);
  expect(runtime.largest()).toMatchObject({
    pattern: { name: "shops" },
    key: { values: ["big"], events: next - 1999 },
  });
  expect(runtime.eventsWith("shop", "big", { to: 9000, limit: 2 }).map(({ event }) => event.id)).toEqual([6, 3]);
});
