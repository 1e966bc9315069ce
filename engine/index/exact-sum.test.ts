import fc from "fast-check";
import { expect, test } from "vitest";
import { ExactSum } from "./exact-sum.ts";

function sumOf(terms: number[]) {
  const sum = new ExactSum();
  for (const term of terms) sum.add(term);
  return sum;
}

test("a sum is the nearest double to the true sum, however its terms are grouped", () => {
  const term = fc
    .tuple(fc.maxSafeInteger(), fc.integer({ min: -100, max: 40 }))
    .map(([digits, power]) => digits * 2 ** power);
  const property = fc.property(fc.array(term), fc.array(term), (some, others) => {
    const scaled = [...some, ...others].reduce((total, one) => total + BigInt(one * 2 ** 100), 0n);
    const sum = sumOf(others);
    sum.merge(sumOf(some));
    expect(sum.value).toBe(Number(scaled) / 2 ** 100);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  [[0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1], 1],
  [[1e100, 1, -1e100], 1],
  [[2 ** 53, 1, 2 ** -60], 2 ** 53 + 2],
  [[1e308, 1e308, -1e308], 1e308],
  [[], 0],
])("the sum of %j is %d", (terms, expected) => {
  expect(sumOf(terms).value).toBe(expected);
});
