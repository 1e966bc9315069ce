import { describe, expect, test } from "vitest";
import { compiled, faultsOf } from "../testing/expressions.ts";

const event = {
  mail: "Ann_Lee@Example.org",
  n: 7,
  ip: "10.1.31.9",
  range: "10.1.16.0/20",
  tags: ["new", "vip"],
  items: [{ price: 300, parts: [1, 2] }, { Price: 9, parts: [3] }, null],
  "actor.role": "root",
  "a.b": { c: 1, "d.f": 2 },
  both: { x: "nested", y: null },
  "both.x": "flat",
  "both.y": "flat",
  "both.z": "flat",
  ...{ start: 1, end: 5, case: 7, when: 3, else: 6, escape: "!", ilike: 4 },
};

function values(title: string, cases: Record<string, unknown>) {
  describe(title, () => {
    test.each(Object.entries(cases))("%s", (text, expected) => expect(compiled(text)(event)).toEqual(expected));
  });
}

values("choice", {
  "case when none > 1 then 1 when n > 1 then 2 when n > 2 then 3 end": 2,
  "case when n > 9 then 1 end": null,
  "CASE n WHEN '7' THEN 'seven' ELSE 'other' END": "seven",
  "case none when null then 1 else 0 end": 0,
  "case (n - 1) when 6 then tags end[1]": "vip",
  "1 + case when true then case n when 7 then 2 end end * 3": 7,
  "if(none, 1, 2)": 2,
  "nullif(n, '7.0')": null,
  "nullif(n, null)": 7,
});

values("the new keywords are still names", {
  "end - start": 4,
  "end > start and case = 7": true,
  "case - 1": 6,
  "case in (7) and case not in (1) and case is not null": true,
  "when + ilike + else": 13,
  "case ilike '7'": true,
  "'!' like escape": true,
  "'%' like concat(escape, '%') escape '!'": true,
  "case when end > start then end else start end": 5,
  "case when case then case else case end": 7,
  "case end - start when 4 then case end": 7,
  "case `case` when 7 then when end": 3,
});

values("matching", {
  "mail ilike 'ann%.ORG'": true,
  "mail not ilike 'ANN%'": false,
  "'ΟΔΟΣ' ilike 'οδο_' and 'ΟΔΟΣ' ilike '%σ'": true,
  "'AnnXLee' like 'Ann!_%' escape '!'": false,
  "mail ilike 'annE_%' escape 'E'": true,
  "'a!b%' like 'a!!b!%' escape '!'": true,
  "'a' like concat('a', escape) escape '!'": null,
  "regexp_matches(mail, '(?i)example\\.org$')": true,
  "regexp_matches(mail, '^Lee')": false,
  "regexp_matches(tags, 'vip')": null,
  "regexp_extract(mail, '@(\\w+)', 1)": "Example",
  "regexp_extract(mail, '(x)?Ann', 1)": null,
  "regexp_extract(mail, '\\d')": null,
  "regexp_extract(mail, '(A)', n)": null,
});

test("a regular expression ends on text that would make a backtracking one run for years", () => {
  expect(compiled("regexp_extract(text, '^(a+)+$')")({ text: `${"a".repeat(10_000)}!` })).toBeNull();
});

values("text", {
  "contains(mail, '_L') and starts_with(mail, 'Ann') and not ends_with(mail, 'ORG')": true,
  "contains(tags, 'vip')": null,
  "starts_with(mail, none)": null,
  "substr('a😀bc', 2, 2)": "😀b",
  "substr(mail, 0)": null,
  "substr(mail, 99)": "",
  "substr(mail, 1, null)": null,
  "split_part(ip, '.', 3)": "31",
  "split_part(ip, '.', 5)": "",
  "split_part(ip, '.', 0)": null,
  "concat(n, none, '/', true)": "7/true",
  "trim('\t a b\u00a0\n')": "a b",
  "replace(ip, '.', '$&')": "10$&1$&31$&9",
  "replace(ip, '', 'x')": "10.1.31.9",
});

test("text cannot be grown without end", () => {
  const grown = Array.from({ length: 12 }).reduce((inner) => `replace(${inner}, 'a', '${"a".repeat(100)}')`, "'a'");
  expect(compiled(String(grown))()).toBeNull();
});

values("addresses", {
  "in_network(ip, '192.168.0.0/16', '10.1.16.0/20')": true,
  "in_network('10.1.32.0', range)": false,
  "in_network('::ffff:10.1.16.1', range)": true,
  "in_network('2001:DB8::7', '2001:db8::/32')": true,
  "in_network('2001:db8::7', '0.0.0.0/0')": false,
  "in_network(mail, '0.0.0.0/0')": null,
  "in_network(ip, mail, '11.0.0.0/8')": null,
});

values("arrays", {
  "items[0].parts[-1]": 2,
  "items[1].price": 9,
  "items[3]": null,
  "mail[0]": null,
  "tags[n - 6]": "vip",
  "tags[n / 2]": null,
  "has(items[0].parts, '2')": true,
  "has(n, 7)": true,
  "has(items, null)": false,
  "any(items, i -> i.price < n + 3)": true,
  "all(items, i -> i.price > 1)": false,
  "all(none, i -> false)": true,
  "any(n, n -> n = event.n)": true,
  "any(items, i -> all(i.parts, p -> p > 2 and i.price < 10) and i is not null)": true,
});

values("numbers and dates", {
  "sqrt(16) + log10(1000) + pow(2, 10)": 1031,
  "round(ln(exp(2)), 9)": 2,
  "coalesce(sqrt(-1), ln(0), exp(1000), pow(0, -1), pow(none, 0))": null,
  "date(1772406000000)": "2026-03-01",
  "date(1772406000000, 'Europe/Paris')": "2026-03-02",
  "date(-1)": "1969-12-31",
  "date(1e300)": null,
});

values("money", {
  "10.10 + 20.20 = 30.30": true,
  "30.3 - 20.2 - '10.10'": 0,
  "1.1 * 1.1": 1.21,
  "4.35 * 100": 435,
  "9999999999999.97 + 0.01": 9999999999999.98,
  "0.1234567 + 0.1": 0.1234567 + 0.1,
});

values("dotted keys", {
  "actor.role": "root",
  "Actor.ROLE": "root",
  "a.b.c": 1,
  "a.b.d.f": 2,
  "both.x": "nested",
  "both.y": null,
  "both.z": "flat",
});

test.each([
  ["case when n then 1", 19, 'Expected "end"'],
  ["case n then 1 end", 8, 'Expected "when"'],
  ["mail like 'a' escape '!!'", 22, "one character"],
  ["mail like 'a!' escape '!'", 11, "ends in its escape"],
  ["regexp_matches(mail, range)", 22, "in quotes"],
  ["regexp_matches(mail, '(?=a)')", 22, "no look-ahead"],
  [`regexp_matches(mail, '${"\\w{1000}".repeat(20)}')`, 22, "too large"],
  ["regexp_extract(mail, '(a)', 2)", 29, "no group"],
  ["in_network(ip, '10.0.0.0/33')", 16, "no address or CIDR range"],
  ["in_network(ip, @a, @b)", 16, "one table"],
  ["date(ts, 'Europe/Pari')", 10, 'Did you mean "Europe/Paris"?'],
  ["items['price']", 7, "whole number"],
  ["any(items, price > 1)", 1, "i -> i.price"],
  ["abs(i -> i)", 5, "Only any and all"],
  [`${"any(tags, t -> ".repeat(5)}t${")".repeat(5)}`, 61, "nested more than 4"],
  ["@timestamp > 1", 1, "`@timestamp` in backticks"],
  ["substring(mail, 1)", 1, 'Did you mean "substr"?'],
])("%s is refused", (where, column, words) => {
  expect(faultsOf({ on: "t", where })).toEqual([{ path: "/where", column, message: expect.stringContaining(words) }]);
});
