/** What the compiler makes of event rules, keys, tables and scores. The property tests in runtime/ check their results. */
import { describe, expect, test } from "vitest";
import { compilePattern } from "./compile.ts";
import { restrictToKeys } from "./spread.ts";
import { checkTables } from "./table-names.ts";
import { applyTo, faultsOf } from "./testing/expressions.ts";

const hour = { same: "card", for: "1h" };
const rule = (keys: object = {}, history: object = {}) => ({
  on: "pay",
  history: { hour: { ...hour, ...history } },
  ...keys,
});
const pair = (second: object = {}, keys: object = {}) => ({
  sequence: [
    { as: "a", type: "t" },
    { as: "b", type: "t", ...second },
  ],
  by: "to",
  within: "1h",
  ...keys,
});
const event = (fields: object, type = "t") => ({ type, ts: 0, ...fields });
const saying = (...words: string[]) => words.map((part) => expect.stringContaining(part));

test.each<[unknown, string, string]>([
  [rule({ all: [{ as: "a", type: "t" }] }), "/on", "not both"],
  [pair({}, { history: { hour } }), "/history", 'needs "on"'],
  [rule({}, { for: undefined }), "/history/hour/for", "Expected a duration"],
  [rule({}, { for: 0 }), "/history/hour/for", "more than 0"],
  [rule({}, { within: "1h" }), "/history/hour/within", 'Did you mean "for"?'],
  [rule({}, { by: "ip" }), "/history/hour/by", 'Did you mean "same"?'],
  [rule({}, { last: 0 }), "/history/hour/last", "1 or more"],
  [rule({}, { same: "lower(ip)" }), "/history/hour/same", '"same" takes fields'],
  [rule({}, { where: "count(hour) > 1" }), "/history/hour/where", "Move the condition"],
  [rule({ same: "card" }), "/same", "a key of a history"],
  [rule({ history: { event: hour } }), "/history/event", "another name"],
  [rule({ history: JSON.parse('{ "__proto__": 1 }') }), "/history/__proto__", "cannot be named"],
  [
    rule({ history: Object.fromEntries([..."abcdefghijklmnop"].map((name) => [name, hour])) }),
    "/history",
    "may have 15",
  ],
  [rule({ where: "hour.amount > 1" }), "/where", "is a history"],
  [rule({ where: "sum(amount) > 1" }), "/where", "as in hour.amount"],
  [rule({ where: "sum(huor.amount) > 1" }), "/where", 'Did you mean "hour"?'],
  [rule({ where: "percentile(hour.x, 95) > 1" }), "/where", "write 0.95"],
  [rule({ where: "any(items, i -> sum(hour.x * i) > 1)" }), "/where", 'cannot read "i"'],
  [rule({ where: "last(hour.ip) in @blocked" }), "/where", "inside the aggregate"],
  [rule({ where: "any(list(hour.ip), i -> i in @blocked)" }), "/where", "inside the aggregate"],
  [pair({}, { where: "concat(a.x, b.x) in @blocked" }), "/where", "several steps"],
  [pair({ by: ["from", "bank"] }), "/sequence/1/by", "this step names 2 and the pattern 1"],
  [pair({ by: "from" }, { by: undefined }), "/sequence/1/by", 'has no "by"'],
  [pair({ absent: true }, { score: 1 }), "/score", "deadline"],
  [rule({ score: 1, mode: "pull" }), "/score", "pull mode"],
  [rule({ score: true }), "/score", "Expected a number"],
  [rule({ suppressBy: ["card", "ip +"] }), "/suppressBy/1", "Expected a value"],
  [rule({ description: "x".repeat(300_000) }), "", "in a table"],
])("%#: a fault is named with its place", (definition, path, words) => {
  expect(faultsOf(definition)).toEqual([expect.objectContaining({ path, message: expect.stringContaining(words) })]);
});

test.each([
  ["count(hour) >= 5", 5],
  ["4 < count(hour)", 5],
  ["count(hour) > 1 and count(distinct hour.ip) >= 2.5", 3],
  ["count(hour.ip) = 2", 2],
  ["count(hour) >= 5 or amount > 9", undefined],
  ["count(hour) <= 5", undefined],
  ["sum(hour.amount) >= 5", undefined],
])("%s needs at least %s members", (where, atLeast) => {
  expect(compilePattern(rule({ where })).query.steps[0]?.set?.atLeast).toBe(atLeast);
});

test("equal work has one signature, however it is spelt, and other work has another", () => {
  const signatures = (...wheres: string[]) =>
    new Set(wheres.map((where) => compilePattern(rule({ where })).query.steps[1]?.filters[0]?.signature)).size;
  expect(signatures("x > 60000", "1m < event.x", "x > '60000'", "not (x <= 6e4)")).toBe(1);
  expect(signatures("x = 'a'", 'x == "a"')).toBe(1);
  expect(signatures("any(x, i -> i > i)", "any(x, i -> i > event.i)", "x in @a", "x in @b", "x[0]", "x.`0`")).toBe(6);
});

test("a score is a number, with 0 for null, and the key of suppressBy tells its parts apart", () => {
  const { score, suppressBy } = compilePattern({ on: "t", score: "-x", suppress: 1, suppressBy: ["x", "y"] }).query;
  if (!score || !suppressBy) throw new Error("A formula is missing.");
  expect([2.5, "3", "a", null, 0].map((x) => applyTo(score, event({ x })))).toEqual([-2.5, -3, 0, 0, 0]);
  const keys = [{}, { x: 1 }, { y: 1 }, { x: "_" }, { x: 1, y: 23 }, { x: 12, y: 3 }, { x: "12", y: 3 }];
  expect(new Set(keys.map((fields) => applyTo(suppressBy, event(fields)))).size).toBe(keys.length - 1);
});

test("an unknown table is refused at its place, with the nearest name", () => {
  const compiled = compilePattern(rule({ select: { n: "1 + sum(hour.ip in @blokced)" }, where: "x in @ok-list" }));
  expect(compiled.tables).toEqual(["ok-list", "blokced"]);
  expect(() => checkTables(compiled, ["blocked", "ok-list"])).toThrow(
    '/select/n: Unknown table "blokced" at column 20. Did you mean "blocked"?',
  );
});

describe("in a cluster", () => {
  const two = { history: { a: { same: ["ip", "card"], for: 1 }, b: { same: ["card", "ip", "shop"], for: 1 } } };

  test.each<[object, string[] | undefined]>([
    [rule(two), ["card", "ip"]],
    [rule({ ...two, by: "ip" }), ["ip", "card"]],
    [rule({ history: { hour, other: { for: 1 } } }), undefined],
    [rule({ suppress: "1h" }), undefined],
    [rule({ ...two, suppress: "1h", suppressBy: "ip" }), ["ip"]],
  ])("%#: an event rule is spread by %j", (pattern, fields) => {
    expect(compilePattern(pattern).spread?.fields).toEqual(fields);
  });

  test("the keys of a plain by are those of the stored format", () => {
    const spreadBy = (by: unknown) => compilePattern(pair({}, { by })).spread;
    expect(spreadBy("x")?.keysOf(event({ x: "7.0" }, "other"))).toEqual([7]);
    expect(spreadBy(["x", "end"])?.keysOf(event({ x: 7, end: "ab" }))).toEqual(["7,2:ab"]);
    expect(spreadBy(["x", "end"])?.keysOf(event({ x: 7 }))).toEqual([]);
    expect(spreadBy(["x", "end"])?.signature).toBe('["x","end"]');
  });

  test("an event has a key for each step of its type, and each place uses it under its own keys alone", () => {
    const compiled = compilePattern(pair({ by: "from" }));
    const transfer = event({ from: "ann", to: "bo" });
    expect(compiled.spread?.keysOf(transfer)).toEqual(["bo", "ann"]);
    const { steps } = restrictToKeys(compiled, (key) => key === "ann", "here").query;
    expect(steps.map(({ filters }) => filters.every((filter) => applyTo(filter, transfer)))).toEqual([false, true]);
  });
});

test("the plan words histories and own keys", () => {
  expect(compilePattern(rule({}, { last: 20, before: true, where: "ok" })).plan.sets).toEqual([
    {
      step: "hour",
      types: ["pay"],
      rule: "the last 20 in the 1h before the event",
      conditions: [
        { text: "hour.ok", method: "filter" },
        { text: "same card", method: "hash" },
      ],
    },
  ]);
  const [first] = compilePattern(pair({ by: "from" })).plan.tree.children;
  expect(first?.conditions[0]).toEqual({ text: "b.from = a.to", method: "hash" });
});

test.each<[object, string, string[]]>([
  [{ on: "t" }, "on its own", []],
  [rule({}, { where: "date(ts) = date(event.ts)" }), "logarithm", []],
  [rule({}, { where: "event.land = 'FR' and event.amount > 5" }), "logarithm", []],
  [rule({}, { where: "amount < event.amount" }), "visits the events", ['members of "hour" are visited']],
  [rule({ where: "median(hour.x) > 1" }), "Each median visits", []],
  [pair({ count: { min: 5 } }), "end of its last gap", ['give it "count": { "min": 4 }']],
  [pair({ count: {} }), "end of its last gap", ["make it a single step"]],
  [pair({ count: { min: 2, max: 4 } }), "end of its last gap", []],
])("%#: cost and advice", (pattern, cost, advice) => {
  const { plan } = compilePattern(pattern);
  expect(plan.cost.join(" ")).toContain(cost);
  expect(plan.advice).toEqual(saying(...advice));
});

test.each<[object, string[]]>([
  [{ on: "t" }, []],
  [pair({}, { by: undefined, suppress: "1h" }), ['Add "suppressBy"']],
  [rule({ suppress: "1h" }), ['Add "suppressBy"']],
  [rule({ suppress: "1h", suppressBy: "card" }), []],
  [rule({ suppressBy: "card" }), ['without "suppress"']],
  [rule({ where: "ip in ('10.1.16.0/20')" }), ["in_network(event.ip, '10.1.16.0/20')"]],
  [rule({ where: "ip != '10.1.16.0/20'" }), ["in_network"]],
  [rule({ where: "ip in ('10.1.16.1', '1/2')" }), []],
  [rule({ where: "mail = user || '@x'" }), ["concat"]],
  [rule({ where: "user || '@x' = mail" }), ["concat"]],
  [rule({ select: { mail: "user || '@x'" } }), ["concat"]],
  [rule({ where: "land = 'FR' || land = 'DE' || vip" }), []],
  [rule({ where: "evnt.amount > 1" }), ['Did you mean the step "event"?']],
  [rule({ where: "hour(ts, 'BST') > 1" }), ["Asia/Dhaka"]],
  [rule({ where: "hour(ts, 'CET') > 1" }), []],
])("%#: warnings", (pattern, words) => expect(compilePattern(pattern).warnings).toEqual(saying(...words)));

test("only a rule with a history has a warning for a cold start", () => {
  expect(compilePattern(rule({}, { for: "90d" })).coldWarning).toEqual({
    text: expect.stringMatching(/90d.*\?warm=true/),
    span: 90 * 86_400_000,
  });
  expect([{ on: "t" }, pair()].map((pattern) => compilePattern(pattern).coldWarning)).toEqual([undefined, undefined]);
});

test("a field must be plain where an array could never fit", () => {
  const where = [
    "kind = 'start'",
    "lower(name) like 'a%'",
    "ip in @blocked",
    "has(tags, 1)",
    "one = other",
    "list[0] = 1",
  ];
  const { fields, keyFields } = compilePattern(rule({ where, by: "shop", select: { all: "raw" } }));
  const plain = fields.filter((use) => use.plain).map(({ name }) => name);
  expect(plain).toEqual(["shop", "card", "kind", "name", "ip", "list[0]"]);
  expect(keyFields.map(({ name }) => name)).toEqual(["shop", "card"]);
});

test("a field that the step's name hides is pointed out", () => {
  const [use] = compilePattern({ on: "t", where: "event.action = 'start'" }).fields;
  const events = [{ event: { action: 1 } }, { "event.action": 1 }, { other: 1 }];
  expect(events.map((fields) => use?.hintFor(event(fields)).includes("write event.event.action"))).toEqual([
    true,
    true,
    false,
  ]);
});
