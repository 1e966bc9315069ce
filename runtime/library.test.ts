import { describe, expect, test } from "vitest";
import { createMatcher, createRulebook } from "./index.ts";

const pair = {
  sequence: [
    { as: "a", type: "A" },
    { as: "b", type: "B" },
  ],
  within: 100,
  select: { a: "a.id", b: "b.id" },
};

function recording(pattern: object) {
  const deltas: unknown[] = [];
  const truncated: unknown[] = [];
  const matcher = createMatcher(pattern, {
    onDelta: (match, diff) => deltas.push([diff, match]),
    onTruncated: (event) => truncated.push(event.id),
  });
  return { matcher, deltas, truncated };
}

describe("ids", () => {
  test('1 and "1" are one id, within one type', () => {
    const { matcher, deltas } = recording(pair);
    expect(matcher.insert({ type: "A", ts: 0, id: 1 })).toBe("applied");
    expect(matcher.insert({ type: "A", ts: 1, id: "1" })).toBe("ignored");
    expect(matcher.insert({ type: "B", ts: 2, id: 1 })).toBe("applied");
    expect(matcher.retract("A", "01")).toBe("ignored");
    expect(matcher.retract("A", "1")).toBe("applied");
    expect(deltas).toEqual([
      [1, { a: 1, b: 1 }],
      [-1, { a: 1, b: 1 }],
    ]);
  });

  test("a retraction frees the id unless it is late, and so does age", () => {
    const { matcher } = recording(pair);
    matcher.insert({ type: "A", ts: 0, id: "x" });
    matcher.retract("A", "x");
    expect(matcher.insert({ type: "A", ts: 0, id: "x" })).toBe("applied");
    matcher.advance(150);
    expect(matcher.retract("A", "x")).toBe("late");
    expect(matcher.insert({ type: "A", ts: 150, id: "x" })).toBe("ignored");
    matcher.advance(250);
    expect(matcher.insert({ type: "A", ts: 0, id: "x" })).toBe("late");
    expect(matcher.insert({ type: "A", ts: 250, id: "x" })).toBe("applied");
  });
});

test.each([
  [null, "An event must be an object, not null."],
  [{ ts: 1 }, `An event's "type" must be text, not undefined.`],
  [{ type: "A", ts: "2026-03-01" }, `An event's "ts" must be a number of epoch milliseconds, not "2026-03-01".`],
  [{ type: "A", ts: Number.NaN }, "not NaN"],
  [{ type: "A", ts: 1, id: {} }, `An "id" must be text or a number`],
])("%j is refused", (event, message) => {
  expect(() => createMatcher(pair).insert(event)).toThrow(message);
});

describe("a callback", () => {
  test("that throws leaves the change applied", () => {
    const matcher = createMatcher(pair, {
      onDelta() {
        throw new Error("from the callback");
      },
    });
    matcher.insert({ type: "A", ts: 0, id: "a" });
    expect(() => matcher.insert({ type: "B", ts: 1, id: "b" })).toThrow("from the callback");
    expect(matcher.count()).toBe(1);
    expect(() => matcher.retract("B", "b")).toThrow("from the callback");
    expect(matcher.count()).toBe(0);
  });

  test("cannot change its matcher, and the attempt uses up no id", () => {
    const derived = { type: "A", ts: 2, id: "derived" };
    const matcher = createMatcher(pair, { onDelta: () => matcher.insert(derived) });
    matcher.insert({ type: "A", ts: 0 });
    expect(() => matcher.insert({ type: "B", ts: 1 })).toThrow("cannot be changed from inside its own callback");
    expect(matcher.insert(derived)).toBe("applied");
  });
});

test("equal rows of one change add up, also in changes so large that most rows are pushed at once", () => {
  const { matcher, deltas } = recording({ ...pair, within: 10_000, select: { n: "a.n" } });
  for (let n = 0; n < 200; n++) matcher.insert({ type: "A", ts: n, id: n, n });
  matcher.insert({ type: "B", ts: 300 });
  for (const id of ["twin", "triplet"]) matcher.insert({ type: "A", ts: 301, id, n: 7 });
  matcher.retract("A", 7);
  matcher.insert({ type: "A", ts: 302, n: 7 });
  deltas.length = 0;
  matcher.insert({ type: "B", ts: 303 });
  expect(deltas).toHaveLength(200);
  expect(deltas.filter(([diff]) => diff !== 1)).toEqual([[3, { n: 7 }]]);
});

test("both walks agree on the edge of a window, however fractions round", () => {
  for (let tenths = 1; tenths < 100; tenths++) {
    const { matcher, deltas } = recording({ ...pair, within: 1000, lateness: 2000 });
    matcher.insert({ type: "A", ts: tenths / 10, id: "a" });
    matcher.insert({ type: "B", ts: 1000 + tenths / 10, id: "b" });
    matcher.retract("A", "a");
    expect(deltas.reduce((sum, [diff]) => sum + diff, 0)).toBe(0);
  }
});

test("rows are equal whatever the order of the keys in their objects", () => {
  const { matcher, deltas } = recording({ ...pair, select: { v: "a.v" } });
  matcher.insert({ type: "A", ts: 0, v: { p: 1, q: 2 } });
  matcher.insert({ type: "A", ts: 1, v: { q: 2, p: 1 } });
  matcher.insert({ type: "B", ts: 2 });
  expect(deltas).toEqual([[2, { v: { p: 1, q: 2 } }]]);
});

test("a late member of a set that already has enough is no cause for truncation", () => {
  const sequence = [pair.sequence[0], { as: "x", type: "X", count: { min: 1 } }, pair.sequence[1]];
  const { matcher } = recording({ ...pair, sequence, within: 1000, maxMatchesPerEvent: 1 });
  for (const [ts, type] of [..."A".repeat(100), "X", ..."B".repeat(100)].entries()) matcher.insert({ type, ts });
  expect(matcher.insert({ type: "X", ts: 100 })).toBe("applied");
});

test("a deadline of no length passes with its own event", () => {
  const { matcher, deltas } = recording({
    ...pair,
    sequence: [...pair.sequence, { as: "c", type: "C", absent: true, for: 0 }],
  });
  matcher.insert({ type: "A", ts: 0, id: "a" });
  matcher.insert({ type: "B", ts: 1, id: "b" });
  expect(deltas).toEqual([[1, { a: "a", b: "b" }]]);
});

test("a straggler withdraws matches whose last step is only counted", () => {
  const sequence = [pair.sequence[0], { as: "x", type: "X", absent: true }, pair.sequence[1], { as: "c", type: "C" }];
  const { matcher, deltas } = recording({ sequence, select: { a: "a.id" } });
  for (const [ts, type] of [..."ABCC"].entries()) matcher.insert({ type, ts, id: ts });
  matcher.insert({ type: "X", ts: 0 });
  expect(deltas.at(-1)).toEqual([-2, { a: 0 }]);
});

test("matches that share a deadline are limited for each last step", () => {
  const sequence = [...pair.sequence, { as: "c", type: "C" }, { as: "none", type: "D", absent: true }];
  const { matcher, deltas, truncated } = recording({ sequence, within: 100, maxMatchesPerEvent: 2 });
  for (const [ts, type] of [..."ABBCCBC"].entries()) matcher.insert({ type, ts, id: ts });
  matcher.advance(100);
  expect(deltas).toHaveLength(6);
  expect(truncated).toEqual([6]);
});

describe("a rule book", () => {
  const velocity = (least: number, more = {}) => ({
    on: "pay",
    history: { h: { same: "card", for: "1h" } },
    where: `count(h) >= ${least}`,
    select: { id: "id" },
    ...more,
  });
  const pay = (id: number, more = {}) => ({ type: "pay", id, ts: 60_000 * id, card: "c", ...more });
  const open = () => {
    const deltas = [];
    return { deltas, book: createRulebook({ onDelta: (name, { id }, diff) => deltas.push([name, id, diff]) }) };
  };

  test("starts a new pattern cold and a replacement warm, unless told otherwise", () => {
    const { book, deltas } = open();
    book.put("old", velocity(9));
    for (const id of [1, 2]) book.insert(pay(id));
    book.put("old", velocity(3));
    book.put("cold", velocity(3));
    book.put("warm", velocity(3), { warm: true });
    book.insert(pay(3));
    expect(deltas).toEqual([
      ["old", 3, 1],
      ["warm", 3, 1],
    ]);
    expect([book.delete("old"), book.delete("old"), book.count("warm"), book.count("cold")]).toEqual([
      true,
      false,
      1,
      0,
    ]);
    expect(() => book.matches("wram")).toThrow('There is no pattern named "wram". Did you mean "warm"?');
  });

  test("says late only of what no pattern took, and such an event takes no id", () => {
    const { book, deltas } = open();
    book.put("strict", velocity(1, { lateness: "1m" }));
    book.put("lax", velocity(1, { lateness: "10m" }));
    const outcomes = [pay(30), pay(25), pay(5), pay(5, { ts: 60_000 * 30 })].map((event) => book.insert(event));
    expect(outcomes).toEqual(["applied", "applied", "late", "applied"]);
    expect(deltas.filter(([name]) => name === "strict").map(([, id]) => id)).toEqual([30, 5]);
  });

  test("lets each event see a table as it stood when the event arrived", () => {
    const { book, deltas } = open();
    const listed = { on: "pay", where: "card in @blocked", select: { id: "id" } };
    expect(() => book.put("listed", listed)).toThrow(/blocked/);
    book.setTable("blocked", ["c"]);
    book.put("listed", listed);
    book.insert(pay(1));
    book.setTable("blocked", new Set(["d"]));
    book.insert(pay(2));
    expect([...book.matches("listed")]).toEqual([{ match: { id: 1 }, count: 1 }]);
    book.retract("pay", 1);
    expect(deltas).toEqual([
      ["listed", 1, 1],
      ["listed", 1, -1],
    ]);
  });

  test("delivers the other patterns' deltas when one callback throws", () => {
    const heard = [];
    const book = createRulebook({
      onDelta(name) {
        if (heard.push(name) === 1) throw new Error("refused");
      },
    });
    for (const name of ["a", "b"]) book.put(name, velocity(1));
    expect(() => book.insert(pay(1))).toThrow("refused");
    book.insert(pay(2));
    expect(heard).toEqual(["a", "b", "a", "b"]);
  });

  test("keeps nothing of an event whose field cannot be read", () => {
    const { book, deltas } = open();
    book.put("p", velocity(2, { by: "shop" }));
    const broken = Object.defineProperty(pay(2, { shop: "s" }), "card", { get: () => JSON.parse("{") });
    book.insert(pay(1, { shop: "s" }));
    expect(() => book.insert(broken)).toThrow(SyntaxError);
    expect(book.insert(pay(2, { shop: "s" }))).toBe("applied");
    expect(deltas).toEqual([["p", 2, 1]]);
  });

  test("a paused pattern has no deltas and no matches, and resumes warm", () => {
    const { book, deltas } = open();
    book.put("p", velocity(2, { status: "paused" }));
    for (const id of [1, 2]) book.insert(pay(id));
    expect([deltas, book.count("p")]).toEqual([[], 0]);
    book.put("p", velocity(2));
    book.insert(pay(3));
    expect([deltas, book.count("p")]).toEqual([[["p", 3, 1]], 2]);
  });
});
