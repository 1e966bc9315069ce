import { describe, expect, test } from "vitest";
import { risingByHand } from "../by-hand/rising.ts";
import { fraud, fraudWithStragglers } from "./fraud.ts";
import { workloadNamed } from "./index.ts";
import { seeded } from "./random.ts";

function rowsByHand(byHand, events) {
  const rows = [];
  events.forEach(byHand((row) => rows.push(row)));
  return rows;
}

describe("the code by hand and the expected counts agree", () => {
  test.each([
    ["fraud", 100_000, (row) => row.probe1.ts < row.probe2.ts && row.big.account === row.probe1.account],
    ["Q1 random", 300, (row) => row.r.a < row.s.d],
    ["Q4 random", 120, (row) => row.r.a < row.s.d && row.s.d < row.t.g],
    ["Q4 ordered", 120, (row) => row.r.a < row.s.d && row.s.d < row.t.g],
    ["dead ends w=100", 2_000, (row) => row.c.account === "other"],
  ])("%s", (name, length, holds) => {
    const workload = workloadNamed(name);
    const events = workload.stream().slice(0, length);
    const rows = rowsByHand(workload.byHand, events);
    expect(rows.length).toBeGreaterThan(0);
    expect(rows.length).toBe(workload.expected(events));
    expect(rows.every(holds)).toBe(true);
  });
});

test("rising amounts by hand finds every match of a stream that has many", () => {
  const draw = seeded(7);
  const within = 12;
  const events = Array.from({ length: 150 }, (_, ts) => {
    return { type: "payment", ts, account: `a${draw(2)}`, amount: draw(10), flagged: draw(3) === 0 };
  });
  const above = (low) => events.filter((e) => e.account === low.account && e.ts > low.ts && e.amount > low.amount);
  const expected = events
    .flatMap((a) => above(a).flatMap((b) => above(b).map((c) => ({ a, b, c }))))
    .filter(({ a, c }) => c.flagged && c.ts - a.ts < within);
  const times = (rows) => rows.map(({ a, b, c }) => `${a.ts} ${b.ts} ${c.ts}`).sort();
  expect(expected.length).toBeGreaterThan(50);
  expect(times(rowsByHand((onDelta) => risingByHand(within, onDelta), events))).toEqual(times(expected));
});

test("a tenth of the stragglers' stream is behind, by less than a minute", () => {
  let clock = 0;
  const lags = fraudWithStragglers.stream().map(({ ts }) => {
    clock = Math.max(clock, ts);
    return clock - ts;
  });
  expect(lags.length).toBe(fraud.stream().length);
  expect(lags.filter((lag) => lag > 0).length / lags.length).toBeCloseTo(0.1, 2);
  expect(lags.every((lag) => lag < 60_000)).toBe(true);
});
