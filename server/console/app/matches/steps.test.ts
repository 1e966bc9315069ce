import { expect, test } from "vitest";
import { columnsOf, readMatch, textOf, timeOf } from "./steps.ts";

const takeover = {
  sequence: [
    { as: "fails", type: "login", where: "not ok", count: { min: 5 } },
    { as: "entry", type: "login", where: "ok" },
    { as: "otp", type: "verification", absent: true },
    { as: "out", type: "transfer", where: "amount > 1000" },
  ],
  by: "user",
};
const match = {
  fails: { count: 6 },
  entry: { type: "login", id: "l7", ts: 1000, user: "ada", ok: true, ip: "a" },
  out: { type: "transfer", id: "t1", ts: 5000, user: "ada", amount: 0.1 + 0.2, to: "b" },
};
const cells = (pattern, row) => columnsOf(pattern, [row]).map(({ title, cell }) => [title, textOf(cell(row))]);

test("a time line has every step, also a set and an absence", () => {
  expect(readMatch(takeover, match).steps.map(({ step, kind, ts }) => [step, kind, ts])).toEqual([
    ["fails", "set", undefined],
    ["entry", "event", 1000],
    ["otp", "absence", undefined],
    ["out", "event", 5000],
  ]);
  expect(timeOf(takeover, match)).toBe(5000);
});

test("the events of a plain join are put in time order", () => {
  const pattern = { all: ["a", "b"].map((as) => ({ as, type: "t" })) };
  expect(readMatch(pattern, { a: { ts: 2 }, b: { ts: 1 } }).steps.map(({ step }) => step)).toEqual(["b", "a"]);
});

test("selected values go to the step that they come from", () => {
  const select = { at: "out.ts", tries: "count(fails)", gap: "out.ts - entry.ts" };
  const { steps, rest } = readMatch({ ...takeover, select }, { at: 5000, tries: 6, gap: 4000 });
  expect(steps[0].fields).toEqual([["tries", 6]]);
  expect(steps[3]).toMatchObject({ ts: 5000, fields: [] });
  expect(rest).toEqual([["gap", 4000]]);
});

test("a table row has the key, and of each event the fields that the pattern tests", () => {
  expect(cells(takeover, match)).toEqual([
    ["user", "ada"],
    ["fails", "count 6"],
    ["entry", "ok true"],
    ["out", "amount 0.3"],
  ]);
});

test("selected times read as times, and the row's own is not repeated", () => {
  const pattern = { ...takeover, select: { since: "entry.ts", ips: "list(fails.ip)", ts: "out.ts" } };
  expect(cells(pattern, { since: 1000, ips: ["a", "b"], ts: 5000 })).toEqual([
    ["since", "1970-01-01 00:00:01"],
    ["ips", "a, b"],
  ]);
});

test("the earliest or latest time of a set reads as a time, and a count of times does not", () => {
  const pattern = { ...takeover, select: { since: "min(fails.ts)", times: "count(fails.ts)" } };
  const row = { since: 1000, times: 6 };
  expect(cells(pattern, row).flat()).toEqual(["since", "1970-01-01 00:00:01", "times", "6"]);
  expect(readMatch(pattern, row).steps[0].fields.flat()).toEqual(["since", "1970-01-01 00:00:01", "times", 6]);
});

test("a key is found in any letter case, as the pattern finds it", () => {
  expect(cells(takeover, { entry: { User: "ada", OK: true, ip: "a" } })).toEqual([
    ["user", "ada"],
    ["entry", "OK true"],
  ]);
});
