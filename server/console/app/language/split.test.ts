import { expect, test } from "vitest";
import { operandsOf, sidesOf, termsOf, unbracketed } from "./split.ts";
import { pathOf, spelled, wordsOf } from "./words.ts";

const ofKind = (text, kind) => wordsOf(text).flatMap((word) => (word.kind === kind ? word.text : []));

test.each([
  ["case when a then 1 else 2 end > end", ["case", "when", "then", "else", "end"]],
  ["end > start and case = 7 or case in (1)", ["and", "or", "in"]],
  ["a not ilike 'and' escape '!'", ["not", "ilike", "escape"]],
  ["count(distinct s.card) > count(distinct)", ["distinct"]],
])("the keywords of %s are %j", (text, keywords) => {
  expect(ofKind(text, "keyword")).toEqual(keywords);
});

test("tables, functions and odd names are told apart", () => {
  const text = "any(items, i -> i.price > @limits[`the account`].daily)";
  expect(["table", "function", "name"].map((kind) => ofKind(text, kind))).toEqual([
    ["@limits"],
    ["any"],
    ["items", "i", "i.price", "`the account`", "daily"],
  ]);
  expect(pathOf(spelled("geo.post `code`"))).toEqual(["geo", "post `code`"]);
});

test.each([
  ["a between 1 and 2 AND (b or c) && d = 'x and y'", ["a between 1 and 2", "(b or c)", "d = 'x and y'"]],
  ["a and b or c", ["a and b or c"]],
  ["case when a and b then 1 end = 1 and c", ["case when a and b then 1 end = 1", "c"]],
])("%s holds if all of %j do", (text, operands) => {
  expect(operandsOf(text, "and")).toEqual(operands);
});

test.each([
  ["sum(if(s.a > 1, 1, 0)) >= 2 * b", ["sum(if(s.a > 1, 1, 0))", ">=", "2 * b"]],
  ["ip not in @blocked", ["ip", "not in", "@blocked"]],
  ["a <> 1", ["a", "!=", "1"]],
  ["not a = 1", undefined],
  ["a = 1 or b = 2", undefined],
  ["any(items, i -> i > 1)", undefined],
])("the sides of %s are %j", (text, sides) => {
  const found = sidesOf(text);
  expect(found && Object.values(found)).toEqual(sides);
});

test("arithmetic is cut where it is applied last", () => {
  expect(termsOf("a - b - c * -2")).toEqual({ left: "a - b", operator: "-", right: "c * -2" });
  expect(termsOf("-a")).toBeUndefined();
  expect([unbracketed("((a + b))"), unbracketed("(a) + (b)")]).toEqual(["a + b", "(a) + (b)"]);
});
