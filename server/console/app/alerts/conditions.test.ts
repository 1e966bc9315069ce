import { expect, test } from "vitest";
import { conditionsOf } from "./conditions.ts";

const line = (condition) =>
  condition.kind === "test"
    ? [condition.holds, condition.left.value, condition.operator, condition.right?.value, ...condition.inputs]
    : { [condition.kind]: condition.parts.map(line) };
const linesOf = (pattern, alert) =>
  conditionsOf(pattern, { match: {}, event: null, values: null, ...alert }).flatMap(({ conditions }) =>
    conditions.map(line),
  );

const history = { hour: { same: "card", for: "1h" } };

test("each side has its value, and a choice shows which part held", () => {
  const where = "country != 'US' and (COUNT( hour ) >= 5 or amount > 10.10 + 2 * avg(hour.amount))";
  const alert = { event: { Country: "FR", amount: 50 }, values: { "count(hour)": 2, "avg(hour.amount)": 10.1 } };
  expect(linesOf({ on: "payment", history, where }, alert)).toEqual([
    [true, "FR", "!=", "US"],
    {
      or: [
        [false, 2, ">=", 5],
        [true, 50, ">", 30.3, ["avg(hour.amount)", 10.1]],
      ],
    },
  ]);
});

test("what cannot be worked out is left open, with its inputs", () => {
  const event = { ip: "10.0.0.1", ts: 5, n: 1 };
  expect(linesOf({ on: "t", where: "ip in @blocked or hour(ts) < 6" }, { event })).toEqual([
    {
      or: [
        [undefined, "10.0.0.1", "in", undefined],
        [undefined, undefined, "<", 6, ["ts", 5]],
      ],
    },
  ]);
  expect(linesOf({ on: "t", where: "n > 5 or ip in @blocked" }, { event })[0].or.map(([holds]) => holds)).toEqual([
    false,
    true,
  ]);
});

test("a history is described with the rule's key as well as its own", () => {
  const groups = conditionsOf({ on: "payment", by: "shop", history }, { match: {}, event: null, values: null });
  expect(groups.at(-1).about).toBe("each payment with the same shop and card in the last 1h");
});

const takeover = {
  sequence: [
    { as: "fails", type: "login", where: "not ok", count: { min: 5 } },
    { as: "entry", type: "login", where: "ok" },
    { as: "out", type: "transfer", where: "amount > 2 * entry.balance" },
  ],
};

test("the steps of a sequence are read from the match", () => {
  expect(
    linesOf(takeover, { match: { fails: { count: 6 }, entry: { ok: true, balance: 4 }, out: { amount: 9 } } }),
  ).toEqual([
    [true, 6, ">=", 5],
    [true, true, undefined, undefined],
    [true, 9, ">", 8, ["entry.balance", 4]],
  ]);
});

test("with a select, only the last event and the selected values are known", () => {
  const pattern = { ...takeover, select: { tries: "count(fails)", out: "entry.balance" } };
  expect(linesOf(pattern, { match: { tries: 7, out: 4 }, event: { amount: 9, ok: false } })).toEqual([
    [true, 7, ">=", 5],
    [true, undefined, undefined, undefined],
    [true, 9, ">", 8, ["entry.balance", 4]],
  ]);
});
