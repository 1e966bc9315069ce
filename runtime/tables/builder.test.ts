import { expect, test } from "vitest";
import { contentOf, rowWithKey } from "./index.ts";

test("the key is the first field, or the one that is named, and is kept as it was sent", () => {
  const rows = [{ account: "7", owner: { id: 1 }, "a.b": true }];
  const keyBy = (key) => [...contentOf(rows, { key }).rows()][0].key;
  expect([undefined, "owner.id", "a.b"].map(keyBy)).toEqual(["7", 1, true]);
  expect(contentOf(rows).row(7)).toEqual({ key: "7", fields: rows[0] });
});

test("changing a row afterwards does not change the table", () => {
  const rows = [
    { key: "a", limit: 1 },
    { key: "b", limits: { daily: 1 } },
  ];
  const content = contentOf(rows);
  const before = structuredClone(rows);
  rows[0].limit = 2;
  rows[1].limits.daily = 2;
  expect([...content.rows()].map(({ fields }) => fields)).toEqual(before);
});

const cyclic = { key: 1 };
cyclic.self = cyclic;

test.each([
  [["a", "b", "a"], {}, 'Row 3 repeats the key "a".'],
  [[{ id: 1 }, { id: "1.0" }], {}, 'Row 2 repeats the key "1.0", which equals "1". The key field is "id".'],
  [[{ account: "a" }], { key: "acount" }, 'Row 1 has no value in the key field "acount". Did you mean "account"?'],
  [[{ id: 1 }, { id: null }], {}, 'Row 2 has no value in the key field "id".'],
  [[{ id: 1 }], { key: "constructor" }, 'Row 1 has no value in the key field "constructor".'],
  [["a", null], {}, "Row 2 has no key."],
  [[{}], {}, "Row 1 has no key."],
  [[["a", 1]], {}, "Row 1: the key is an array."],
  [[Number.NaN], {}, "Row 1: the key is NaN."],
  [[cyclic], {}, "nested more than 64 levels deep"],
  ["abc", {}, "The rows of a table must be an array"],
  [{ a: 1 }, {}, "The rows of a table must be an array"],
  [["a", "b", "c"], { maxBytes: 100 }, "The first 2 rows need more than 100 bytes."],
])("bad rows are refused: %#", (rows, options, message) => {
  expect(() => contentOf(rows, options)).toThrow(message);
});

test("a row that is put under a key gets its key field, and must not hold another key", () => {
  expect(rowWithKey("a", { daily: 5 }, "account")).toEqual({ key: "a", fields: { account: "a", daily: 5 } });
  expect(rowWithKey("7", { account: 7 }, "account")).toEqual({ key: 7, fields: { account: 7 } });
  expect(rowWithKey("a", undefined, "account")).toEqual({ key: "a", fields: {} });
  expect(() => rowWithKey("a", { account: "b" }, "account")).toThrow('key field "account" must be "a", or left out');
});
