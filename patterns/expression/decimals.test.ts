import fc from "fast-check";
import { expect, test } from "vitest";
import { operators } from "../testing/operations.ts";
import { runs } from "../testing/runs.ts";
import { add, multiply, subtract } from "./decimals.ts";

test("arithmetic agrees with whole millionths, up to its limits and past them", () => {
  const decimal = fc
    .tuple(fc.constantFrom("", "-"), fc.stringMatching(/^\d{17}$/), fc.integer({ min: 1, max: 17 }), fc.nat(8))
    .map(([sign, digits, length, decimals]) => Number(`${sign}${digits.slice(0, length)}e-${decimals}`));
  const property = fc.property(fc.noBias(decimal), fc.noBias(decimal), (a, b) => {
    const expected = (["+", "-", "*"] as const).map((operator) => operators[operator]([a, b]));
    expect([add(a, b) + 0, subtract(a, b) + 0, multiply(a, b) + 0]).toEqual(expected);
  });
  fc.assert(property, runs(5000));
});
