import fc from "fast-check";
import { expect, test } from "vitest";
import type { Key } from "../query.ts";
import { EventOrder } from "../store/event-order.ts";
import { OrderedList } from "./list.ts";
import { Sorting } from "./sorting.ts";
import { Measure, SubtreeFilter } from "./summary.ts";
import { Visits } from "./visits.ts";

/** Each tuple's time and arrival are its number. */
const order = new EventOrder();
order.times.data = order.arrivals.data = Float64Array.from({ length: 12_000 }, (_, tuple) => tuple);

const compare = (a: Key, b: Key) =>
  typeof a === typeof b ? Number(a > b) - Number(a < b) : typeof a === "number" ? -1 : 1;

function scanned(list: OrderedList, from: number, to: number, filters: SubtreeFilter[]) {
  const seen: number[] = [];
  for (let rank = from; rank < to; ) {
    const run = list.run(rank, to, filters);
    if (!run) break;
    seen.push(...run.items.slice(Math.max(rank - list.base, run.head), Math.min(to - list.base, run.head + run.size)));
    rank = list.base + run.head + run.size;
  }
  return seen;
}

/** Bursts of writes that rise, fall or scatter, large enough for three levels. */
const burst = fc.record({
  write: fc.constantFrom("rise", "fall", "scatter", "text", "dropFirst", "dropLast", "dropAny"),
  length: fc.integer({ min: 1, max: 900 }),
  seed: fc.nat(1e6),
});

test("a list behaves as a sorted array does", () => {
  const property = fc.property(fc.array(burst, { minLength: 5, maxLength: 12 }), (bursts) => {
    const [keys, loads] = [[], []];
    const load = new Measure((tuple) => loads[tuple], "sum");
    const list = new OrderedList(new Sorting(order, (tuple) => keys[tuple]));
    let model: number[] = [];
    let next = 0;
    for (const { write, length, seed } of bursts) {
      let state = seed + 1;
      const draw = (below: number) => {
        state = (state * 48271) % 2147483647;
        return state % below;
      };
      for (let n = 0; n < length; n++, next++) {
        keys[next] = { rise: next, fall: -next, text: `k${draw(50)}` }[write] ?? draw(50);
        loads[next] = draw(10) === 0 ? null : draw(300);
        if (write.startsWith("drop")) {
          const at = write === "dropFirst" ? 0 : write === "dropLast" ? -1 : draw(model.length || 1);
          for (const tuple of [...model.splice(at, 1), next]) list.remove(tuple);
        } else {
          model.push(next);
          list.insert(next);
        }
      }
      model = model.sort((a, b) => compare(keys[a], keys[b]) || a - b);
      expect(scanned(list, 0, list.size, []).join()).toBe(model.join());
      expect(list.kindEnd(0)).toBe(model.filter((tuple) => typeof keys[tuple] === "number").length);

      for (let query = 0; query < 5; query++) {
        const key = draw(2) ? draw(50) : `k${draw(50)}`;
        expect(list.rank(key, -Infinity)).toBe(model.filter((tuple) => compare(keys[tuple], key) < 0).length);
        expect(list.rank(key, Infinity)).toBe(model.filter((tuple) => compare(keys[tuple], key) <= 0).length);

        const from = draw(Math.min(model.length, 100) + 1);
        const to = from + draw(model.length - from + 1);
        const values = model.slice(from, to).flatMap((tuple) => loads[tuple] ?? []);
        const { count, min, max, sum } = list.summary(load, from, to);
        expect([count, min, max, sum.value]).toEqual([
          values.length,
          Math.min(...values),
          Math.max(...values),
          values.reduce((a, b) => a + b, 0),
        ]);
        expect(list.occurrences(load, from, to, new Visits()).size).toBe(new Set(values).size);

        const filter = Object.assign(new SubtreeFilter(load, true, true), { key: 297 });
        const passes = (tuple: number) => loads[tuple] > 297;
        expect(scanned(list, from, to, [filter]).filter(passes)).toEqual(model.slice(from, to).filter(passes));
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a filter skips all but the leaf that holds a passing tuple, and sees a change once touched", () => {
  const list = new OrderedList(new Sorting(order));
  const loads = Array.from({ length: 10_000 }, (_, at) => (at === 7000 ? 1 : 0));
  for (const tuple of loads.keys()) list.insert(tuple);
  const filter = Object.assign(new SubtreeFilter(new Measure((tuple) => loads[tuple]), true, true), { key: 0 });
  expect(scanned(list, 0, list.size, [filter])).toHaveLength(64);
  loads[20] = 1;
  list.touch(20);
  expect(scanned(list, 0, list.size, [filter])).toHaveLength(128);
});

test("a sliding count of distinct values reads each tuple twice", () => {
  const list = new OrderedList(new Sorting(order));
  let reads = 0;
  const counted = new Measure((tuple) => ++reads && tuple % 700);
  for (let at = 0; at < 5000; at++) {
    list.insert(at);
    if (list.size > 2000) list.remove(list.at(0));
    const distinct = list.occurrences(counted, Math.max(list.size - 1000, 0), list.size, new Visits()).size;
    expect(distinct).toBe(Math.min(at + 1, 700));
  }
  expect(reads).toBeLessThan(2 * 5000);
});
