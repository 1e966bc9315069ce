import fc from "fast-check";
import { expect, test } from "vitest";
import { comparable, equal } from "./testing/operations.ts";
import { runs } from "./testing/runs.ts";
import { keyOf, numericText } from "./values.ts";

test("numeric text is read as the interpreter reads it, to the last bit", () => {
  const run = fc.string({ unit: fc.constantFrom(..."00123456789"), maxLength: 10 });
  const sign = fc.constantFrom("", "", "", ".", ".", "-", "+", "e", "E", "e-", " ", "x");
  const texts = fc.tuple(sign, run, sign, run, fc.oneof(fc.constant(""), sign, run)).map((parts) => parts.join(""));
  fc.assert(
    fc.property(fc.noBias(texts), (text) => Object.is(numericText(text) ?? text, comparable(text))),
    runs(20_000),
  );
});

test("keys are the same exactly for equal values", () => {
  const values = [
    0,
    -0,
    "0",
    false,
    1,
    "1.0",
    "01",
    "",
    "\0",
    "\0[]",
    "[]",
    [],
    [[]],
    [null],
    ["_"],
    [1, 2],
    [12],
    ["1", 2],
    {},
    { a: 1 },
    { a: "1", b: null },
    { b: null, a: true },
  ];
  for (const a of values) {
    for (const b of values) expect(keyOf(a) === keyOf(b), JSON.stringify([a, b])).toBe(equal(a, b));
  }
});
