import { expect, test } from "vitest";
import { currentRate, withSample } from "./rates.ts";

const ratesOf = (samples) =>
  samples.reduce((rates, [at, events]) => withSample(rates, { events, matches: 0 }, at), undefined);

test("a rate is the gain over the time between two samples", () => {
  expect(currentRate(ratesOf([[0, 500]]), "events")).toBeUndefined();
  const rates = ratesOf([
    [0, 500],
    [2000, 560],
  ]);
  expect(currentRate(rates, "events")).toBe(30);
});

test("totals that start again give no negative rate", () => {
  const rates = ratesOf([
    [0, 500],
    [1000, 3],
    [2000, 13],
  ]);
  expect(rates.points.map(({ events }) => events)).toEqual([10]);
});

test("only a minute is kept", () => {
  expect(ratesOf(Array.from({ length: 500 }, (_, n) => [n * 1000, n])).points).toHaveLength(60);
});
