import { describe, expect, test } from "vitest";
import { compilePattern } from "./compile.ts";

const steps = (...more: object[]) => more.map((keys, index) => ({ as: "abc"[index], type: "t", ...keys }));
const keyed = (more: object[], keys: object = {}) => ({ sequence: steps(...more), by: "k", within: "1h", ...keys });
const planOf = (pattern: object) => compilePattern(pattern).plan;
const saying = (...words: string[]) => words.map((part) => expect.stringContaining(part));

test("the tree says how each condition is answered, wherever it was written", () => {
  const where = ["a.x > 1 and not (b.y <= a.y)", "a.g = b.g", "a.x + b.x > 5"];
  expect(planOf(keyed([{}, {}], { where })).tree).toEqual({
    step: "b",
    types: ["t"],
    filters: [],
    conditions: [],
    children: [
      {
        step: "a",
        types: ["t"],
        filters: [{ text: "a.x > 1", method: "filter" }],
        conditions: [
          { text: "same k", method: "hash" },
          { text: "a before b", method: "ordered" },
          { text: "b.y > a.y", method: "ordered" },
          { text: "a.g = b.g", method: "hash" },
          { text: "a.x + b.x > 5", method: "check" },
        ],
        children: [],
      },
    ],
  });
});

test.each([
  ["free-connex", keyed([{}, { where: "x > a.x" }, { where: "x > b.x" }])],
  ["acyclic", keyed([{}, {}, {}], { select: { x: "a.x", y: "c.y" } })],
  ["cyclic", keyed([{}, {}, { where: "x > a.x" }])],
])("the class %s", (name, pattern) => expect(planOf(pattern).class).toBe(name));

test.each([
  [[{ count: { min: 5 } }, {}], "at least 5 in the window before b"],
  [[{}, { absent: true }, {}], "none between a and c"],
  [[{}, { count: { min: 2, max: 4 }, for: "90s" }], "2 to 4 in the 1m30s after a"],
  [[{}, { pick: "next" }], 'none between a and b, for "pick": "next"'],
])("the rule of a set: %j", (more, rule) => {
  expect(planOf(keyed(more)).sets).toMatchObject([{ rule, conditions: [{ text: "same k", method: "hash" }] }]);
});

describe("cost and advice", () => {
  test.each<[object, string, string[]]>([
    [keyed([{}, {}]), "costs the same", []],
    [keyed([{}, { where: "x > a.x" }]), "logarithm", []],
    [keyed([{}, { pick: "next" }], { where: "a.x != b.x" }), "logarithm", []],
    [keyed([{}, {}], { mode: "pull" }), "only kept", []],
    [keyed([{}, {}], { within: undefined }), "costs the same", ['Add "within"']],
    [keyed([{}, {}], { by: undefined }), "costs the same", ['Add "by"']],
    [keyed([{}, { where: "x != a.x" }]), "candidates", ["b.x != a.x is checked row by row", "A shorter"]],
    [keyed([{}, { where: "ts - a.ts < 5m" }]), "candidates", ["written b.ts < a.ts + 5m", "A shorter"]],
    [keyed([{}, {}, { where: "x > a.x" }]), "candidates", ["not neighbours", "A shorter"]],
    [keyed([{}, {}, { pick: "next" }], { where: "a.x != c.x" }), "candidates", ["row by row", "A shorter"]],
    [keyed([{ count: {}, where: "x < b.x" }, {}]), "visits the events", ['the gap of "a"']],
  ])("%#: %j", (pattern, cost, advice) => {
    expect(planOf(pattern).cost[0]).toContain(cost);
    expect(planOf(pattern).advice).toEqual(saying(...advice));
  });
});

test("the cost of count(distinct) is named where it is used", () => {
  const costOf = (total: string) => planOf(keyed([{ count: {} }, {}], { select: { total } })).cost.join(" ");
  expect(costOf("1 + count(distinct a.x)")).toContain("count(distinct) visits");
  expect(costOf("count(a.x)")).not.toContain("count(distinct)");
});

describe("warnings", () => {
  test.each<[object, string[]]>([
    [keyed([{ absent: true }, {}]), ['"a" is a leading absence']],
    [keyed([{}, { absent: true }]), []],
    [{ all: steps({}, {}) }, ['"a" and "b" can be the same event']],
    [{ all: steps({}, { where: "x <= a.x" }) }, ["can be the same event"]],
    [{ all: steps({ where: "x < 5" }, { where: "x > 3" }) }, ["can be the same event"]],
    [{ all: steps({}, { type: "u" }) }, []],
    [{ all: steps({}, { where: "id != a.id" }) }, []],
    [{ all: steps({}, { where: "x > a.x" }, { where: "x > b.x" }) }, []],
    [{ all: steps({ where: "x < 100" }, { where: "x > 400" }) }, []],
    [{ all: steps({ where: "ok" }, { where: "not ok" }) }, []],
    [{ all: steps({ where: "s = 'on'" }, { where: "s = 'off'" }) }, []],
    [keyed([{ where: "x = null" }]), ['Write "is null"']],
    [keyed([{ where: "'amount' > 5" }]), ["reads no field"]],
    [keyed([{ where: "ts > '2026-01-01'" }]), ["a number against text"]],
    [keyed([{ as: "login" }, { where: "ip = logni.ip" }]), ['Did you mean the step "login"?']],
    [keyed([{}], { by: "a.user" }), ['Did you mean "user"?']],
    [keyed([{}], { mode: "pull", suppress: "1m" }), ["does nothing in pull mode"]],
  ])("%#: %j", (pattern, words) => expect(compilePattern(pattern).warnings).toEqual(saying(...words)));
});

test("the fields that a pattern reads are listed by type, with whether they must be numbers", () => {
  const pattern = keyed([{ type: "u", count: {} }, { where: "amount > 5 and geo.country = 'FR' and ts > 0" }], {
    select: { total: "sum(a.fee)", ips: "count(distinct a.ip)" },
  });
  expect(compilePattern(pattern).fields.map(({ name, types, numeric }) => [name, ...types, numeric])).toEqual([
    ["k", "u", false],
    ["k", "t", false],
    ["amount", "t", true],
    ["geo.country", "t", false],
    ["fee", "u", true],
    ["ip", "u", false],
  ]);
});
