import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "../patterns/testing/runs.ts";
import { Shelf } from "./shelf.ts";

const newShelf = () => new Shelf({ type: "t", since: 0, floors: [] });
const number = fc.oneof(fc.nat(150), fc.constantFrom(-1, -0, 0.5, 2 ** 32, 2 ** 32 + 1, 2 ** 53 - 1, 1e21));
const id = fc.oneof(number, number.map(String), fc.constantFrom("01", "1.0", "1e3", "-", "a", "é"));
const change = fc.record({
  op: fc.constantFrom("add", "add", "add", "add", "add", "add", "forget", "expire"),
  id,
  step: fc.nat(60),
});

test("a shelf holds what a map from the text of ids would", () => {
  const property = fc.property(fc.noBias(fc.array(change, { maxLength: 600, size: "max" })), (changes) => {
    const shelf = newShelf();
    const model = new Map();
    let horizon = 0;
    for (const [arrival, { op, id, step }] of changes.entries()) {
      const known = model.get(String(id));
      expect(shelf.find(id)?.arrival).toBe(known?.arrival);
      if (op === "add") {
        const event = { type: "t", id, ts: horizon + step };
        expect(shelf.add(event, arrival)).toBe(!known);
        if (!known) model.set(String(id), { event, arrival });
      } else if (op === "expire") {
        horizon += step % 8;
        shelf.expireBefore(horizon);
        for (const [key, { event }] of model) if (event.ts < horizon) model.delete(key);
      } else if (known) {
        shelf.forget(known.arrival);
        model.delete(String(id));
      }
    }
    expect(shelf.between(0, changes.length)).toEqual([...model.values()]);
  });
  fc.assert(property, runs(50));
});

test("ids whose hashes collide are told apart", () => {
  // Among this many, about ten pairs have the same 32 bits.
  const ids = Array.from({ length: 300_000 }, (_, n) => `id-${n * 7919}`);
  const shelf = newShelf();
  expect(ids.filter((id, arrival) => !shelf.add({ type: "t", id, ts: 0 }, arrival))).toEqual([]);
  expect(ids.filter((id, arrival) => shelf.find(id)?.arrival !== arrival)).toEqual([]);
});
