import Ajv from "ajv";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createMatcher } from "../runtime/index.ts";
import { compilePattern } from "./compile.ts";
import { PatternError } from "./errors.ts";
import { examples } from "./examples/index.ts";
import { parseExpression } from "./expression/parser.ts";
import { highestExpressionDepth } from "./limits.ts";
import { patternJsonSchema } from "./schema.ts";
import { compiled, faultsOf, filtered } from "./testing/expressions.ts";
import { interpret } from "./testing/interpreter.ts";
import { randomRules } from "./testing/random-rules.ts";
import { runs } from "./testing/runs.ts";

const first = { as: "login", type: "t" };
const pair = (second: object = {}, keys: object = {}) => ({
  sequence: [first, { as: "pay", type: "t", ...second }],
  within: "1h",
  ...keys,
});
const withSet = (keys: object) => ({ sequence: [{ as: "fails", type: "t", count: {} }, first], within: "1h", ...keys });
const three = (second: object, third: object = {}) => ({
  sequence: [first, { as: "b", type: "t", ...second }, { as: "c", type: "t", ...third }],
});

describe("a fault in a pattern is named with its place", () => {
  test.each<[unknown, string, string]>([
    [null, "", "Expected a pattern"],
    [{}, "", '"sequence" or "all"'],
    [pair({}, { all: [first] }), "/all", "not both"],
    [{ sequence: [] }, "/sequence", "1 to 16 steps"],
    [{ all: Array.from({ length: 17 }, (_, n) => ({ as: `s${n}`, type: "t" })) }, "/all", "1 to 16 steps"],
    [pair({}, { widthin: 1 }), "/widthin", 'Did you mean "within"?'],
    [pair({}, { window: 1 }), "/window", 'Did you mean "within"?'],
    [pair({}, { "a/b~": 1 }), "/a~1b~0", "The keys of the pattern are"],
    [pair({ wehre: "x" }), "/sequence/1/wehre", 'Did you mean "where"?'],
    [pair({ within: "1h" }), "/sequence/1/within", "It is a key of the pattern."],
    [pair({ count: { mn: 1 } }), "/sequence/1/count/mn", 'Did you mean "min"?'],
    [pair({ type: [] }), "/sequence/1/type", "needs an event type"],
    [pair({ as: "login" }), "/sequence/1/as", 'also named "login"'],
    [pair({ pick: "nxt" }), "/sequence/1/pick", 'Did you mean "next"?'],
    [pair({ count: { min: 3, max: 2 } }), "/sequence/1/count", '"min" (3) is above "max" (2)'],
    [pair({ count: { min: 1.5 } }), "/sequence/1/count/min", "whole number"],
    [pair({ count: {}, absent: true }), "/sequence/1/absent", "not both"],
    [pair({ absent: true, pick: "next" }), "/sequence/1/pick", "for single steps"],
    [pair({ absent: true }, { within: undefined }), "/sequence/1", 'needs "within"'],
    [pair({ for: "1m" }), "/sequence/1/for", "needs a set step"],
    [pair({ absent: true, for: "61m" }), "/sequence/1/for", 'longer than "within"'],
    [three({ absent: true, for: 1 }), "/sequence/1/for", "not between two"],
    [three({ absent: true }, { pick: "adjacent" }), "/sequence/2/pick", "just before it to be a single step"],
    [{ sequence: [{ ...first, pick: "next" }] }, "/sequence/0/pick", "needs a single step before"],
    [{ sequence: [{ ...first, count: {} }], within: 1 }, "/sequence", "needs a single step"],
    [{ all: [first, { as: "b", type: "t", absent: true }] }, "/all/1/absent", 'needs "sequence"'],
    [pair({}, { within: "1 hour" }), "/within", "Expected a duration"],
    [pair({}, { within: 0 }), "/within", "more than 0"],
    [pair({}, { within: undefined, lateness: 0 }), "/lateness", 'needs "within"'],
    [pair({}, { by: "lower(x)" }), "/by", "is not a field"],
    [pair({}, { by: ["x", "from, to"] }), "/by/1", "go in a list"],
    [pair({}, { maxMatchesPerEvent: 0 }), "/maxMatchesPerEvent", "1 or more"],
    [pair({}, { select: { x: 5 } }), "/select/x", "as text"],
    [pair({}, { select: { x: "amount" } }), "/select/x", "as in pay.amount"],
    [pair({}, { select: { x: "x" } }), "/select/x", "as in pay.x"],
    [three({ pick: "next", where: ["x", "x > c.x"] }), "/sequence/1/where/1", 'later step "c"'],
    [pair({ where: "count(login) > 1" }), "/sequence/1/where", "Move the condition"],
  ])("%#: %j", (definition, path, words) => {
    expect(faultsOf(definition)).toEqual([expect.objectContaining({ path, message: expect.stringContaining(words) })]);
  });

  test.each([
    ["login.x >", 10, "Expected a value but found the end"],
    ["login.x = 'a", 11, "No closing '"],
    ["(login.x > 1", 13, 'Expected ")"'],
    ["login.x > 5min", 11, "The units are"],
    ["login.x andd 1", 9, 'Did you mean "and"?'],
    ["login.x & 1", 9, 'Did you mean "and"?'],
    ["login.card number = 1", 12, "goes in backticks"],
    ["1 < login.x < 3", 13, "cannot be chained"],
    ["login.x in [1]", 12, "round brackets"],
    ["login.x = ‘a’", 11, "straight quotes"],
    ["1 + logn.x", 5, 'Did you mean "login"?'],
    ["lenght(login.x)", 1, 'Did you mean "length"?'],
    ["constructor(1)", 1, "Unknown function"],
    ["abs(1, 2)", 1, "Write abs(x)."],
    ["hour(login.ts, 'Europe/Pari')", 16, 'Did you mean "Europe/Paris"?'],
    ["fails.x > 1", 1, "is a set step"],
    ["count(*) > 1", 7, "count(step)"],
    ["sum(login.x) > 1", 1, "needs a set step"],
    ["max(login.x, 1)", 1, 'Did you mean "greatest"?'],
    ["sum(distinct fails.x)", 1, 'Only count takes "distinct"'],
    ["sum(sum(fails.x))", 5, "cannot hold sum"],
  ])("%s", (where, column, words) => {
    const [fault] = faultsOf(withSet({ where }));
    expect(fault).toEqual({ path: "/where", column, message: expect.stringContaining(words) });
    expect(fault?.message).toContain(`at column ${column}.`);
  });

  test("all the faults of rules and expressions come in one reply", () => {
    const faults = faultsOf(pair({ where: "x >", for: 1 }, { select: { a: "nobody.x" } }));
    expect(faults.map(({ path }) => path)).toEqual(["/sequence/1/for", "/sequence/1/where", "/select/a"]);
  });
});

describe("defaults and durations", () => {
  test.each([
    [1500, 1500],
    ["500ms", 500],
    ["90s", 90_000],
    ["1.1h", 3_960_000],
    ["1h30m", 5_400_000],
    ["7d", 604_800_000],
  ])("%s", (within, milliseconds) => {
    expect(compilePattern(pair({}, { within })).query).toMatchObject({ within: milliseconds, lateness: milliseconds });
  });

  test.each(["", "5", "h", "-1s", "1e3s", "1h30", `${"9".repeat(30)}d`, -1, null])("%j is no duration", (within) => {
    expect(faultsOf(pair({}, { within }))).toMatchObject([{ path: "/within" }]);
  });

  test("a pattern pushes, with 10,000 matches for each event and no window", () => {
    const defaults = { push: true, maxMatchesPerEvent: 10_000, within: Infinity, lateness: Infinity };
    expect(compilePattern({ all: [first] }).query).toMatchObject(defaults);
  });

  test.each([
    [{ count: {} }, { min: 1, max: Infinity }],
    [{ count: { max: 3 } }, { min: 1, max: 3 }],
    [{ count: { max: 0 } }, { min: 0, max: 0 }],
    [{ absent: true }, { min: 0, max: 0 }],
  ])("the bounds of %j", (step, bounds) => {
    expect(compilePattern(pair(step)).query.steps[1]?.set).toMatchObject(bounds);
  });
});

describe("names", () => {
  const count = (pattern: object, ...events: object[]) => {
    const matcher = createMatcher(pattern);
    for (const fields of events) matcher.insert({ type: "t", ts: 0, ...fields });
    return matcher.count();
  };

  test("a step's name wins over a field's, which its own step's name still reaches", () => {
    const events = [{ x: 1 }, { login: { x: 2 } }];
    expect(count(pair({ where: "login.x = 1" }), ...events)).toBe(1);
    expect(count(pair({ where: "pay.login.x = 2" }), ...events)).toBe(1);
  });

  test("by finds nested, odd and differently spelt fields", () => {
    const events = [
      { geo: { id: 7 }, "Card Number": true },
      { GEO: { id: "7.0" }, " card number": 1 },
    ];
    expect(count(pair({}, { by: ["geo.id", "Card Number"] }), ...events)).toBe(1);
  });

  test("the parts of a key cannot run into each other", () => {
    const keys = [
      ["a", "bc"],
      ["ab", "c"],
      [1, 23],
      [12, 3],
      ["1,", 3],
      [["a"], "b"],
      ["a", ["b"]],
    ];
    expect(count(pair({}, { by: ["x", "y"] }), ...keys.map(([x, y]) => ({ x, y })))).toBe(0);
  });
});

describe("limits", () => {
  const nestings = [
    (depth: number) => `${"(".repeat(depth)}x${")".repeat(depth)}`,
    (depth: number) => `${"not ".repeat(depth)}x`,
    (depth: number) => `${"+ ".repeat(depth)}x`,
    (depth: number) => `${"abs(".repeat(depth)}x${")".repeat(depth)}`,
    (depth: number) => `x${" + x".repeat(depth)}`,
    (depth: number) => `${"case when x then ".repeat(depth)}x${" end".repeat(depth)}`,
    (depth: number) => `${"x[".repeat(depth)}x${"]".repeat(depth)}`,
    (depth: number) => `${"if(x, 0, ".repeat(depth)}x${")".repeat(depth)}`,
    (depth: number) => `x${"[0]".repeat(depth)}`,
    (depth: number) => `x${".x".repeat(depth)}`,
    (depth: number) => `${"(x between 1 and ".repeat(depth)}x${")".repeat(depth)}`,
  ];

  test.each(nestings.map((nest) => [nest(2), nest] as const))("the depth of %s", (_, nest) => {
    const refused = expect.objectContaining({ limit: "maxExpressionDepth" });
    const unlimited = { maxExpressionDepth: Infinity };
    expect(() => compilePattern(pair({ where: nest(101) }))).toThrow(refused);
    expect(() => compilePattern(pair({ where: nest(10_000) }), unlimited)).toThrow(refused);
    expect(filtered(nest(highestExpressionDepth), unlimited)()).toBe(false);
  });

  test("a deep expression has the value of its parts", () => {
    const text = Array.from({ length: 30 }).reduce((inner) => `(e.x - (${inner} in (-1, e.x))) * e.x`, "e.x");
    const event = { type: "t", ts: 0, x: 1 };
    for (const x of [0, 1, 2, null]) {
      const bound = new Map([["e", { ...event, x }]]);
      expect(compiled(text)({ x })).toBe(interpret(parseExpression(text), bound));
    }
  });

  test("the size", () => {
    const large = pair({}, { description: "é".repeat(140_000) });
    expect(() => compilePattern(large)).toThrow(expect.objectContaining({ limit: "maxPatternBytes" }));
    expect(compilePattern(large, { maxPatternBytes: 300_000 }).types).toEqual(["t"]);
  });

  test.each([
    ["in", `x in (${Array.from({ length: 30_000 }, (_, n) => n).join(",")})`],
    ["or", Array.from({ length: 5000 }, (_, n) => `x = ${n}`).join(" or ")],
    ["and", Array.from({ length: 5000 }, (_, n) => `x != ${n - 5000}`).join(" and ")],
  ])("a long %s runs", (_, where) => {
    const fits = filtered(where);
    expect([4999, -1].map((x) => fits({ x }))).toEqual([true, false]);
  });

  test("any text is either compiled or refused with a PatternError", () => {
    const words = (
      "x login . fails ( ) , ' ` 1 5m - + not in is null and between like = < count sum distinct * \0 " +
      "case when then else end ilike escape '!' [ ] @t @ -> any( percentile( in_network( regexp_matches( event"
    ).split(" ");
    const valid = [
      "case x when 1 then x [ 0 ] . x else @t [ x ] . x end",
      "any( x , i -> i not ilike 'a' escape '!' and i in @t )",
      "case when percentile( fails . x , 1 ) then in_network( login . x , @t ) end",
    ].map((text) => text.split(" "));
    const edited = fc
      .tuple(fc.constantFrom(...valid), fc.nat(20), fc.nat(2), fc.array(fc.constantFrom(...words), { maxLength: 2 }))
      .map(([parts, at, cut, added]) => parts.toSpliced(at, cut, ...added).join(" "));
    const texts = fc.array(fc.constantFrom(...words), { maxLength: 8 }).map((parts) => parts.join(" "));
    const property = fc.property(
      fc.oneof(texts, edited, edited, fc.string({ unit: "binary" }), fc.jsonValue()),
      (text) => {
        for (const definition of [
          text,
          withSet({ where: text }),
          pair({ where: text }),
          pair({}, { by: text }),
          { on: "t", history: { fails: { for: 1, same: text } } },
          { on: "t", history: { fails: { for: 1 } }, score: text },
        ]) {
          try {
            compilePattern(definition);
          } catch (error) {
            expect(error).toBeInstanceOf(PatternError);
          }
        }
      },
    );
    fc.assert(property, runs(300));
  });
});

describe("the JSON Schema", () => {
  const validate = new Ajv({ strictTypes: false }).compile(patternJsonSchema());

  test("accepts what the compiler accepts", () => {
    const patterns = [
      ...examples.map(({ pattern }) => pattern),
      ...fc.sample(randomRules({ tables: true, scores: true }), { numRuns: 200, seed: 1 }),
    ];
    expect(patterns.filter((pattern) => !validate(pattern))).toEqual([]);
  });

  test.each([
    {},
    pair({}, { all: [first] }),
    pair({}, { widthin: 1 }),
    pair({}, { within: "1 hour" }),
    pair({}, { within: -1 }),
    pair({ pick: "nxt" }),
    pair({}, { on: "t" }),
    pair({}, { history: {} }),
    { on: "t", history: { hour: { same: "card" } } },
    pair({ count: { min: -1 } }),
  ])("refuses %j", (pattern) => expect(validate(pattern)).toBe(false));
});
