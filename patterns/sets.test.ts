/** What random streams are too small or too tidy to reach. */
import { expect, test } from "vitest";
import type { Row } from "../engine/query.ts";
import { createMatcher } from "../runtime/index.ts";

function totals(select: Record<string, string>, within: number) {
  const rows: Row[] = [];
  const sequence = [
    { as: "s", type: "member", count: { min: 0 } },
    { as: "now", type: "ask" },
  ];
  const matcher = createMatcher({ sequence, within, select }, { onDelta: (row) => rows.push(row) });
  const at = (ts: number) => {
    matcher.insert({ type: "ask", ts });
    return rows.at(-1);
  };
  return { matcher, at };
}

test("a sum keeps no trace of amounts that have expired or were retracted", () => {
  const { matcher, at } = totals({ sum: "sum(s.x)" }, 1000);
  for (let ts = 0; ts < 5000; ts++) matcher.insert({ type: "member", ts, x: ts < 4000 ? 1e15 / (ts + 3) : 0.1 });
  matcher.insert({ type: "member", id: "huge", ts: 4500, x: 1e300 });
  matcher.retract("member", "huge");
  expect(at(4999)).toEqual({ sum: 100 });
});

test("a sum does not depend on the order of its amounts", () => {
  const { matcher, at } = totals({ sum: "sum(s.x)", avg: "avg(s.x)" }, 1000);
  for (const x of [1e20, 1, "2", "code", null, -1e20]) matcher.insert({ type: "member", ts: 0, x });
  expect(at(1)).toEqual({ sum: 3, avg: 0.75 });
});

test("list gives the first 1,000 values in event order, and count all of them", () => {
  const { matcher, at } = totals({ list: "list(s.x)", count: "count(s.x)" }, 10_000);
  for (let ts = 2400; ts > 0; ts--) matcher.insert({ type: "member", ts, x: ts % 2 ? null : String(ts) });
  expect(at(2401)).toEqual({ list: Array.from({ length: 1000 }, (_, n) => String(2 * n + 2)), count: 1200 });
});
