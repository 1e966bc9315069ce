import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { compilePattern } from "../compile.ts";
import { compiled, filtered } from "../testing/expressions.ts";
import { holds, interpret } from "../testing/interpreter.ts";
import { runs } from "../testing/runs.ts";
import { bind } from "./bind.ts";
import { parseExpression } from "./parser.ts";
import { print } from "./print.ts";

function values(title: string, cases: Record<string, unknown>, fields: object = {}) {
  describe(title, () => {
    test.each(Object.entries(cases))("%s", (text, expected) => expect(compiled(text)(fields)).toEqual(expected));
  });
}

values("precedence", {
  "1 + 2 * 3": 7,
  "(1 + 2) * 3": 9,
  "10 - 4 - 3": 3,
  "12 / 2 * 3": 18,
  "2 + 7 % 4": 5,
  "-2 * -3": 6,
  "- (1 + 2)": -3,
  "+5 - +2": 3,
  "true or true and false": true,
  "not false and false": false,
  "not 1 = 2": true,
  "1 + 1 = 2": true,
  "2 between 1 and 3 and false": false,
  "null = 1 is null": true,
  "not null is null": false,
});

values("spellings", {
  "1 == 1": true,
  "1 <> 1": false,
  "true && !false": true,
  "false || TRUE": true,
  "1 NOT IN (2) AND Null Is NULL": true,
  "ABS(-2)": 2,
  "'it''s'": "it's",
  '"say ""hi"""': 'say "hi"',
  "'a\\b'": "a\\b",
  "1.5e3": 1500,
  ".5": 0.5,
  "5m": 300_000,
  "1h30m + 500ms": 5_400_500,
});

values("null logic", {
  "null = null": null,
  "null != 1": null,
  "null < 1": null,
  "null and false": false,
  "null and true": null,
  "null or true": true,
  "null or false": null,
  "not null": null,
  "null + 1": null,
  "1 in (1, null)": true,
  "2 in (1, null)": null,
  "2 not in (1, null)": null,
  "2 not in (1, 3)": true,
  "null in (1)": null,
  "5 between null and 4": false,
  "5 between null and 6": null,
  "5 not between 1 and 4": true,
  "1 between 1 and 1": true,
  "e.missing is null": true,
  "e.missing.deeper is not null": false,
});

values("arithmetic", {
  "7 / 2": 3.5,
  "1 / 0": null,
  "1 % 0": null,
  "-7 % 3": -1,
  "5.5 % 2": 1.5,
  "'a' + 1": null,
  "-'a'": null,
  "1e308 * 10": null,
  "0 * -1": 0,
  "true + true": 2,
  "'2' * '1.5'": 3,
});

values("numeric text", {
  "'42' = 42": true,
  "'0.5' = 0.5": true,
  "'-12.50' = -12.5": true,
  "'1.0E7' = 10000000": true,
  "'1e-05' = 0.00001": true,
  "'1.0' = '1'": true,
  "'9' < '10'": true,
  "'042' = 42": false,
  "'+33123' = 33123": false,
  "'12e4' = 120000": false,
  "' 42' = 42": false,
  "'' = 0": false,
  "'0x10' = 16": false,
  "'Infinity' > 1": null,
  "'9007199254740991' + 0": 9007199254740991,
  "'9007199254740992' + 0": null,
  "'9007199254740993' = '9007199254740992'": false,
  "'9007199254740993' = 9007199254740993": true,
  "'a' != 1": true,
  "'a' < 1": null,
  "'a' > '1'": null,
  "true = 1": true,
  "false < '1'": true,
  "'true' = true": false,
  "'1' in (1, 2)": true,
  "not 2": false,
  "not 0": true,
  "not '0'": true,
  "not 'yes'": null,
  "'Z' < 'a'": true,
  "'😀' < '～'": true,
});

values(
  "values as sent",
  {
    "e.price": "12.50",
    "e.price + 0": 12.5,
    "e.price like '%.50'": true,
    "length(e.price)": 5,
    "e.ok": true,
    "e.tags": ["a", 1],
    "e.tags = e.same": true,
    "e.tags = e.other": false,
    "e.tags <= e.same": null,
    "e.geo = e.reordered": true,
    "e.geo = e.tags": false,
    "e.geo + 1": null,
  },
  {
    price: "12.50",
    ok: true,
    tags: ["a", 1],
    same: ["a", 1],
    other: [1, "a"],
    geo: { lat: 1, lon: 2 },
    reordered: { lon: 2, lat: 1 },
  },
);

values(
  "fields",
  {
    "e.geo.country": "FR",
    "e.GEO.Country": "FR",
    "e.`card number`": 7,
    "e.`a.b`": 8,
    "e.`back``tick`": 9,
    "e.amount": 1,
    "e.Amount": 2,
    "e.empty": null,
    "e.in": 3,
    "e.größe": 4,
    "e.constructor": null,
    "e.geo.toString": null,
    "e.__proto__": null,
    "e.valueOf": 5,
    "e.name.length": null,
    "e.list.length": null,
    "e.heir.inherited": null,
    "e.bare.own": 6,
  },
  {
    geo: { country: "FR" },
    " Card Number ": 7,
    "a.b": 8,
    "back`tick": 9,
    amount: 1,
    Amount: 2,
    empty: null,
    EMPTY: 1,
    in: 3,
    größe: 4,
    valueOf: 5,
    name: "text",
    list: [1],
    heir: Object.create({ inherited: 1 }),
    bare: Object.assign(Object.create(null), { own: 6 }),
  },
);

values("functions", {
  "abs('-3')": 3,
  "abs('x')": null,
  "floor(-1.5)": -2,
  "ceil(-0.5)": 0,
  "round(2.5)": 3,
  "round(-2.5)": -3,
  "round(0.49999999999999994)": 0,
  "round(1.005, 2)": 1.01,
  "round(1250, -2)": 1300,
  "round(1.5, 400)": 1.5,
  "round(1.5, null)": null,
  "least(3, null, '2')": 2,
  "greatest(null, null)": null,
  "greatest('a', 'b')": "b",
  "greatest('a', 1)": null,
  "coalesce(null, 0, 1)": 0,
  "lower('ÀB')": "àb",
  "upper(null)": null,
  "length('a😀')": 2,
  "length(1234)": 4,
  "hour(1772445600000)": 10,
  "hour(1772445600000, 'Europe/Paris')": 11,
  "hour(1772445600000, 'America/St_Johns')": 6,
  "hour(1774745999000, 'Europe/Paris')": 1,
  "hour(1774746000000, 'Europe/Paris')": 3,
  "hour(-1)": 23,
  "hour(0, lower('Nowhere'))": null,
  "weekday(1772445600000)": 1,
  "weekday(1772445600000, 'Pacific/Pago_Pago')": 7,
  "round(distance_km(0, 0, 0, 180), 3)": 20015.114,
  "round(distance_km(48.8566, 2.3522, 51.5074, -0.1278))": 344,
  "distance_km(1, 2, 1, 2)": 0,
  "distance_km(1, 2, null, 2)": null,
});

values("like", {
  "'abc' like 'a%'": true,
  "'abc' like 'A%'": false,
  "'abc' like 'a_c'": true,
  "'abc' like 'a_'": false,
  "'abc' not like '%d%'": true,
  "'' like '%'": true,
  "'abc' like 'a.c'": false,
  "'a\nb' like 'a_b'": true,
  "'😀' like '_'": true,
  "4111 like '41%'": true,
  "null like '%'": null,
});

test("like agrees with a regular expression, across several words of its automaton", () => {
  const piece = fc.constantFrom(["a", "a"], ["b", "b"], ["a", "_"], ["😀", "_"]);
  // A regular expression backtracks at each %, so it can be given only a few.
  const odd = fc.array(fc.tuple(fc.nat(70), fc.constantFrom(["", "%"], ["ab", "%"], ["a", "b"])), { maxLength: 3 });
  const pieces = fc.array(piece, { maxLength: 70, size: "max" });
  const like = compiled("e.text like e.pattern");
  const property = fc.property(pieces, odd, (plain, others) => {
    const parts = others.reduce((list, [at, other]) => list.toSpliced(at, 0, other), plain);
    const event = {
      type: "t",
      ts: 0,
      text: parts.map(([text]) => text).join(""),
      pattern: parts.map(([, part]) => part).join(""),
    };
    expect(like(event)).toBe(interpret(parseExpression("text like pattern"), new Map([["", event]])));
  });
  fc.assert(property, runs(200));
});

test("like ends on a pattern that would make a backtracking matcher run for years", () => {
  expect(compiled(`e.text like '${"%a".repeat(60)}%b'`)({ text: "a".repeat(10_000) })).toBe(false);
});

describe("on random expressions", () => {
  const literals = ["0", "1", "-2", "2.5", "1e308", "null", "true", "false", "'a'", "'B%'", "''", "'1'", "'01'"];
  const binary = ["and", "or", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", "like", "not like"];
  const forms = [
    ...binary.map((operator) => `(? ${operator} ?)`),
    ...["abs", "floor", "ceil", "round", "lower", "upper", "length"].map((name) => `${name}(?)`),
    ...["least", "greatest", "coalesce"].map((name) => `${name}(?, ?, ?)`),
    ...["", "not "].flatMap((not) => [`(? ${not}in (?, ?))`, `(? ${not}between ? and ?)`, `(? is ${not}null)`]),
    ...["(not ?)", "(not ?)", "(- ?)"],
    ...["sqrt", "ln", "log10", "exp", "trim", "date"].map((name) => `${name}(?)`),
    ...["pow", "nullif", "contains", "starts_with", "ends_with", "has", "substr"].map((name) => `${name}(?, ?)`),
    ...["if", "substr", "split_part", "concat", "replace"].map((name) => `${name}(?, ?, ?)`),
    ...["case when ? then ? end", "case when e.x then ? when ? then 1 else ? end", "case (?) when ? then ? else 0 end"],
    ...["(? ilike ?)", "(? not like concat(?) escape 'a')", "coalesce(?)[0]", "e.z[0 + ?]", "coalesce(?).x"],
    ...["any(?, i -> i = ?)", "all(?, i -> any(?, j -> j < i or ?))", "regexp_matches(?, '^[aB]|\\.')"],
    ...["regexp_extract(?, '(\\d)(.)', 2)", "in_network(?, '10.0.0.0/8')"],
  ];
  const leaf = fc.oneof(fc.constantFrom(...literals), fc.constantFrom("e.x", "e.y", "e.z.x", "e.z[-1]", "e.ts"));
  const deeper = (operand: fc.Arbitrary<string>) =>
    fc
      .tuple(fc.constantFrom(...forms), fc.array(fc.oneof(leaf, operand), { minLength: 3, maxLength: 3 }))
      .map(([form, operands]) => form.replace(/\?/g, () => operands.shift() ?? ""));
  const expressions = fc.noBias(deeper(deeper(deeper(leaf))));
  const value = fc.constantFrom<unknown>(
    null,
    0,
    1,
    -1.5,
    3,
    true,
    false,
    "1",
    "1.0",
    "-0",
    "a",
    "B",
    "",
    "\0",
    "10.1.2.3",
    0.1,
    [1],
    [0, "a", null],
    {
      x: 1,
    },
  );
  const events = fc.array(
    fc.record({ x: value, Y: value, z: value }).map((fields) => ({ type: "t", ts: 1, ...fields })),
    { minLength: 10, maxLength: 10 },
  );

  test("generated code agrees with the interpreter, as a value and as a filter", () => {
    const property = fc.property(expressions, events, (text, samples) => {
      const evaluate = compiled(text);
      const filter = filtered(text);
      for (const event of samples) {
        const bound = new Map([["e", event]]);
        expect(evaluate(event)).toEqual(interpret(parseExpression(text), bound));
        expect(filter(event)).toBe(holds(parseExpression(text), bound));
      }
    });
    fc.assert(property, runs(500));
  });

  test("a printed expression reads back as the same tree", () => {
    const read = (text: string) => bind(parseExpression(text), { steps: [{ name: "e", position: 0, isSet: false }] });
    const shape = (text: string) => JSON.stringify(read(text), (key, part) => (key === "column" ? undefined : part));
    fc.assert(
      fc.property(expressions, (text) => shape(print(read(text))) === shape(text)),
      runs(500),
    );
  });
});

test("no text of a pattern appears in generated code, but for a column name that is a plain word", () => {
  const sources = vi.spyOn(globalThis, "Function");
  const odd = 'MARK"]; throw 1; /*\n\u2028\\';
  const name = `\`${odd}\``;
  const { query } = compilePattern({
    sequence: [
      {
        as: odd,
        type: odd,
        where: [
          `${name}.${name} like '${odd}'`,
          `MARK in ('${odd}', 424242)`,
          "any(MARK, MARK -> MARK.MARK in @MARK)",
          "regexp_matches(MARK[424242], 'MARK')",
        ],
      },
      { as: "MARKS", type: "MARK", count: { min: 0 }, where: `MARK.MARK > ${name}.MARK + 424242` },
    ],
    by: [name, "MARK"],
    within: "1h",
    select: JSON.parse(
      JSON.stringify({ [odd]: `'${odd}'`, total: "sum(MARKS.MARK)", "MARK\n": "1", ["__proto__"]: `${name}.MARK` }),
    ),
  });
  const code = sources.mock.calls.flat().join("\n");
  sources.mockRestore();
  expect(code).toContain("return function");
  expect(code).not.toMatch(/MARK|424242/);

  const row = query.output.evaluate(1, { type: odd, ts: 0, MARK: { polluted: true } });
  expect(Object.entries(row)).toEqual([
    [odd, odd],
    ["total", 1],
    ["MARK\n", 1],
    ["__proto__", { polluted: true }],
  ]);
  expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
});
