import { expect, test } from "vitest";
import { spansOf } from "./colours.ts";

test("an expression is coloured word by word, also where JSON escapes its quotes", () => {
  const text = JSON.stringify({ on: "if", where: 'a = "x" or has(b, 1) and c in @t' });
  const spans = spansOf(text).filter(({ kind }) => kind !== "symbol" && kind !== "name");
  expect(spans.map(({ kind, from, to }) => `${kind} ${text.slice(from, to)}`)).toEqual([
    'key "on"',
    'text "if"',
    'key "where"',
    String.raw`text \"x\"`,
    "keyword or",
    "function has",
    "number 1",
    "keyword and",
    "keyword in",
    "table @t",
  ]);
});
