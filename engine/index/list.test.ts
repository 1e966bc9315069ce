import fc from "fast-check";
import { expect, test } from "vitest";
import type { Key } from "../query.ts";
import { OrderedList } from "./list.ts";
import { Partition } from "./partition.ts";
import { type Measure, Sieve } from "./summary.ts";
import { Tuple, timeColumn } from "./tuple.ts";

const partition = new Partition(0);
const tupleOf = (key: Key, arrival: number, load: Key | null) =>
  new Tuple({ type: "t", ts: arrival }, arrival, arrival, 1, [key, load], partition);
const load: Measure = { id: 0, summed: true, of: (tuple) => tuple.values[1] };
const compare = (a: Key, b: Key) =>
  typeof a === typeof b ? Number(a > b) - Number(a < b) : typeof a === "number" ? -1 : 1;

function scanned(list: OrderedList, from: number, to: number, sieves: Sieve[]) {
  const seen: Tuple[] = [];
  for (let rank = from; rank < to; ) {
    const run = list.run(rank, to, sieves);
    if (!run) break;
    expect(run.events.every((event, at) => event === run.items[at].event)).toBe(true);
    seen.push(...run.items.slice(Math.max(rank - list.base, 0), to - list.base));
    rank = list.base + run.items.length;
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
    const list = new OrderedList(0);
    let model: Tuple[] = [];
    let arrival = 0;
    for (const { write, length, seed } of bursts) {
      let state = seed + 1;
      const draw = (below: number) => {
        state = (state * 48271) % 2147483647;
        return state % below;
      };
      for (let n = 0; n < length; n++, arrival++) {
        if (write.startsWith("drop")) {
          const at = write === "dropFirst" ? 0 : write === "dropLast" ? -1 : draw(model.length || 1);
          for (const tuple of model.splice(at, 1)) list.remove(tuple);
          continue;
        }
        const key = { rise: arrival, fall: -arrival, scatter: draw(50), text: `k${draw(50)}` }[write];
        model.push(tupleOf(key, arrival, draw(10) === 0 ? null : draw(300)));
        list.insert(model.at(-1));
      }
      model = model.sort((a, b) => compare(a.values[0], b.values[0]) || a.arrival - b.arrival);
      if (write === "dropFirst") {
        const taken = list.takeBelow(25);
        expect(taken.length > 0).toBe(model.length > 0 && compare(model[0].values[0], 25) < 0);
        expect(model.splice(0, taken.length).every((tuple, at) => tuple === taken[at] && tuple.values[0] < 25)).toBe(
          true,
        );
      }
      const arrivals = (tuples: Tuple[]) => tuples.map((tuple) => tuple.arrival).join();
      expect(arrivals(scanned(list, 0, list.size, []))).toBe(arrivals(model));
      expect([list.size, list.first?.arrival, list.last?.arrival]).toEqual([
        model.length,
        model[0]?.arrival,
        model.at(-1)?.arrival,
      ]);
      expect(list.kindEnd(0)).toBe(model.filter(({ values }) => typeof values[0] === "number").length);

      for (let query = 0; query < 5; query++) {
        const key = draw(2) ? draw(50) : `k${draw(50)}`;
        expect(list.rank(key, -Infinity)).toBe(model.filter(({ values }) => compare(values[0], key) < 0).length);
        expect(list.rank(key, Infinity)).toBe(model.filter(({ values }) => compare(values[0], key) <= 0).length);

        const from = draw(Math.min(model.length, 100) + 1);
        const to = from + draw(model.length - from + 1);
        const loads = model.slice(from, to).flatMap((tuple) => load.of(tuple) ?? []);
        const { count, min, max, sum } = list.summary(load, from, to);
        expect([count, min, max, sum.value]).toEqual([
          loads.length,
          Math.min(...loads),
          Math.max(...loads),
          loads.reduce((a, b) => a + b, 0),
        ]);
        expect(list.occurrences(load, from, to, { visited: 0 }).size).toBe(new Set(loads).size);

        const sieve = Object.assign(new Sieve(load, true, true), { key: 297 });
        const passes = (tuple: Tuple) => load.of(tuple) > 297;
        expect(arrivals(scanned(list, from, to, [sieve]).filter(passes))).toBe(
          arrivals(model.slice(from, to).filter(passes)),
        );
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a sieve skips all but the leaf that holds a passing tuple, and sees a change once touched", () => {
  const list = new OrderedList(timeColumn);
  const loads = Array.from({ length: 10_000 }, (_, at) => (at === 7000 ? 1 : 0));
  const changing: Measure = { id: 0, summed: false, of: (tuple) => loads[tuple.arrival] };
  for (const at of loads.keys()) list.insert(tupleOf(0, at, null));
  const sieve = Object.assign(new Sieve(changing, true, true), { key: 0 });
  expect(scanned(list, 0, list.size, [sieve])).toHaveLength(64);
  loads[20] = 1;
  list.touch(list.at(20));
  expect(scanned(list, 0, list.size, [sieve])).toHaveLength(128);
});

test("a sliding count of distinct values reads each tuple twice", () => {
  const list = new OrderedList(timeColumn);
  let reads = 0;
  const counted: Measure = { id: 0, summed: false, of: (tuple) => ++reads && tuple.arrival % 700 };
  for (let at = 0; at < 5000; at++) {
    list.insert(tupleOf(0, at, null));
    if (list.size > 2000) list.remove(list.first);
    expect(list.occurrences(counted, Math.max(list.size - 1000, 0), list.size, { visited: 0 }).size).toBe(
      Math.min(at + 1, 700),
    );
  }
  expect(reads).toBeLessThan(2 * 5000);
});
