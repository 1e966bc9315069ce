/** Each structure of the store against the plain one that it stands in for. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Dictionary } from "./dictionary.ts";
import { EventOrder } from "./event-order.ts";
import { FieldColumn } from "./field-column.ts";
import { HashTable } from "./hash-table.ts";
import { Histories } from "./histories.ts";
import { KeyTable } from "./key-table.ts";

function drawing(seed: number) {
  let state = seed + 1;
  return (below: number) => {
    state = (state * 48271) % 2147483647;
    return state % below;
  };
}

test("a hash table finds every value under its hash, as it grows and shrinks", () => {
  const [table, draw, model] = [new HashTable(), drawing(1), new Map()];
  const under = (hash: number) => {
    const found = [];
    for (let value = table.first(hash); value !== 0; value = table.next(hash)) found.push(value);
    return found.sort();
  };
  let most = 0;
  for (let step = 0; step < 60_000; step++) {
    const value = 1 + draw(9000);
    const hash = model.get(value) ?? draw(3000) - 1500;
    if (model.delete(value) || step > 20_000) table.remove(hash, value);
    else table.add(model.set(value, hash).get(value), value);
    most = Math.max(most, table.bytes);
    if (step % 50 === 0)
      expect(under(hash)).toEqual([...model].flatMap(([one, own]) => (own === hash ? one : [])).sort());
  }
  expect([table.size, table.bytes < most]).toEqual([model.size, true]);
});

test("a column gives back each value as it was, and the dictionary keeps no text that nothing holds", () => {
  const dictionary = new Dictionary();
  const column = new FieldColumn({ name: "x", read: (event) => event.x }, dictionary);
  const values = [0, -0, 1.5, -1e308, Infinity, Number.NaN, null, true, false, "", "a", "a", "1", [1], { a: 1 }, 5n];
  column.reserve(1);
  for (const [at, value] of values.entries()) column.set(512 + at, value);
  column.reserve(300);
  const read = (tuple: number) => (Number.isNaN(column.data[tuple]) ? column.other(tuple) : column.data[tuple]);
  expect(values.map((_, at) => read(512 + at))).toEqual(values);
  column.remove(512 + values.indexOf("a"));
  expect(dictionary.find("a")).not.toBe(0);
  for (const at of values.keys()) if (at !== values.indexOf("a")) column.remove(512 + at);
  expect(dictionary.values.filter((value) => value !== null)).toEqual([true, false]);
});

test("keys are equal exactly if their parts are", () => {
  const part = fc.constantFrom(0, 1, 1.5, "", "a", "b", "1");
  const property = fc.property(fc.array(fc.tuple(part, part), { maxLength: 200, size: "max" }), (given) => {
    const dictionary = new Dictionary();
    const [keys, model] = [new KeyTable(2, dictionary), new Map()];
    for (const parts of given) {
      for (const [at, value] of parts.entries()) keys.set(at, value, 0);
      const [name, found] = [JSON.stringify(parts), keys.find()];
      expect(found).toBe(model.get(name) ?? 0);
      if (model.delete(name)) keys.remove(found);
      else model.set(name, keys.add());
    }
    expect(new Set(model.values()).size).toBe(model.size);
    for (const number of model.values()) keys.remove(number);
    expect(dictionary.values.filter((value) => typeof value === "string")).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("histories stay in event order, and give back their room", () => {
  const count = 150_000;
  const [order, draw] = [new EventOrder(), drawing(2)];
  order.arrivals.data = Float64Array.from({ length: count }, (_, tuple) => tuple);
  order.times.data = order.arrivals.data.map((tuple) => Math.floor(tuple / 3) - (draw(5) === 0 ? draw(400) : 0));
  const histories = new Histories(order);
  const homes = Array.from({ length: count }, () => 1 + draw(1 + draw(3000)));
  const assertHolds = (isThere: (tuple: number) => boolean) => {
    for (const history of [1, 2, 700, 2500]) {
      const expected = [...homes.keys()].filter((tuple) => homes[tuple] === history && isThere(tuple));
      expected.sort((a, b) => order.timeOf(a) - order.timeOf(b) || a - b);
      const start = histories.start(history);
      expect([...histories.tuples.subarray(start, start + histories.size(history))]).toEqual(expected);
      expect(histories.rank(history, 20_000, -Infinity)).toBe(
        expected.filter((tuple) => order.timeOf(tuple) < 20_000).length,
      );
    }
  };
  for (const [tuple, history] of homes.entries()) histories.add(history, tuple, false);
  assertHolds(() => true);
  const full = histories.bytes;
  for (const [tuple, history] of homes.entries()) if (tuple % 50 > 0) histories.remove(history, tuple);
  assertHolds((tuple) => tuple % 50 === 0);
  expect(histories.bytes).toBeLessThan(full / 2);
});
