import fc from "fast-check";
import { expect, test } from "vitest";
import { DecimalSum } from "./decimal-sum.ts";
import { Spread } from "./spread.ts";

function split<Total extends DecimalSum | Spread>(make: () => Total, terms: number[], at: number): Total {
  const [one, other] = [make(), make()];
  for (const [index, term] of terms.entries()) (index < at ? one : other).add(term);
  other.merge(one);
  return other;
}

test("decimals of up to 15 digits add up exactly, however they are grouped", () => {
  const decimal = fc.tuple(fc.bigInt(1n - 10n ** 15n, 10n ** 15n - 1n), fc.nat(6));
  const property = fc.property(fc.array(decimal, { maxLength: 40 }), fc.nat(40), (decimals, at) => {
    const millionths = decimals.reduce((sum, [digits, places]) => sum + digits * 10n ** BigInt(6 - places), 0n);
    const terms = decimals.map(([digits, places]) => Number(`${digits}e-${places}`));
    expect(split(() => new DecimalSum(), terms, at).value).toBe(Number(`${millionths}e-6`));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  [[10.1, 20.2], 30.3],
  [[1e100, 0.1, 0.2, -1e100], 0.3],
  [[1 / 3, 1, -1 / 3], 1],
])("the sum of %j is %d", (terms, expected) => {
  expect(split(() => new DecimalSum(), terms, 1).value).toBe(expected);
});

test.each([
  [[2, 4, 4, 4, 5, 5, 7, 9], Math.sqrt(32 / 7)],
  [[1.7e12 + 1, 1.7e12 + 2, 1.7e12 + 3], 1],
  [[0.1, 0.1, 0.1], 0],
  [[5], null],
  [[1e200, 1], null],
])("the standard deviation of %j is %d", (values, expected) => {
  expect(split(() => new Spread(), values, 1).deviation(values.length)).toBe(expected);
});
