import { expect, test } from "vitest";
import { codecs, readWhere, withHistoryRenamed, withKey, writeWhere } from "./form-model.ts";

test("thresholds are told from the filter, and both are written back", () => {
  const where = readWhere(
    ["a = 1 or b = 2", "count(hour) >= 5 and hour(ts) < 6", "amount > 3 * avg(hour.amount)"],
    ["hour"],
  );
  expect(where).toEqual({
    filter: "(a = 1 or b = 2) and hour(ts) < 6",
    thresholds: [
      { left: "count(hour)", operator: ">=", right: "5" },
      { left: "amount", operator: ">", right: "3 * avg(hour.amount)" },
    ],
  });
  expect(writeWhere(where)).toEqual([where.filter, "count(hour) >= 5", "amount > 3 * avg(hour.amount)"]);
});

test("a choice between thresholds is not taken apart, and an empty row writes nothing", () => {
  const filter = "count(h) > 1 or sum(h.n) > 2";
  expect(readWhere(filter, ["h"])).toEqual({ filter, thresholds: [] });
  expect(writeWhere({ filter: " ", thresholds: [{ left: "", operator: ">", right: "" }] })).toBeUndefined();
});

test("a new key takes its usual place, and keys that the form does not know stay", () => {
  const rule = withKey({ on: "t", where: "a", lateness: "5m" }, "history", {});
  expect(Object.keys(withKey(rule, "description", "d"))).toEqual(["description", "on", "history", "where", "lateness"]);
  expect(withKey(rule, "history", undefined)).toEqual({ on: "t", where: "a", lateness: "5m" });
});

test("renaming a history renames its uses, and nothing that only looks like one", () => {
  const rule = {
    history: { hour: { for: "1h" } },
    where: ["sum(hour.n) > hour(ts)", "note = 'hour'", "abs(hour) > 1"],
    score: "count(hour)",
  };
  expect(withHistoryRenamed(rule, "hour", "day")).toEqual({
    history: { day: { for: "1h" } },
    where: ["sum(day.n) > hour(ts)", "note = 'hour'", "abs(hour) > 1"],
    score: "count(day)",
  });
});

test("a list of expressions is cut only at its own commas", () => {
  expect(codecs.expressions.read("concat(a, ','), b")).toEqual(["concat(a, ',')", "b"]);
});
