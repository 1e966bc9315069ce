import { expect, test } from "vitest";
import { rowsOf } from "./rows.ts";

const delta = (n, diff = 1, pattern = "p") => ({ diff, match: { n }, pattern });
const shown = (deltas) => rowsOf(deltas).map(({ delta: { match }, count, withdrawn }) => [match.n, count, withdrawn]);

test("a withdrawal marks as many equal matches as it takes back, newest first", () => {
  expect(shown([delta("a", 2), delta("b"), delta("a"), delta("a", -2)])).toEqual([
    ["a", 2, 1],
    ["b", 1, 0],
    ["a", 1, 1],
  ]);
});

test("a withdrawal gets a row of its own unless the same rule's match is shown", () => {
  expect(shown([delta("a", 1, "other"), delta("a", -1)])).toEqual([
    ["a", 1, 0],
    ["a", 1, 1],
  ]);
});
