import { expect, test } from "vitest";
import { formatDuration, formatSize, formatTime, formatValue } from "./format.ts";

test.each([
  [0, "0s"],
  [250, "250ms"],
  [12_857, "12.9s"],
  [270_000, "4m 30s"],
  [3_605_000, "1h"],
  [90_000_000, "1d 1h"],
])("%i ms read as %s", (ms, text) => expect(formatDuration(ms)).toBe(text));

test.each([
  [0.1 + 0.2, "0.3"],
  [2 ** 53 - 1, "9007199254740991"],
  [null, "null"],
  [["a", 1], "a, 1"],
  [[], "[]"],
  ["\u202e0001", "\\u202e0001"],
  [{ to: "\u2067x" }, '{"to":"\\u2067x"}'],
])("the value %j reads as %s", (value, text) => expect(formatValue(value)).toBe(text));

test("a small file has a size, and a time beyond the calendar stays a number", () => {
  expect([25, 426_000, 32e6].map(formatSize)).toEqual(["25 bytes", "426 kB", "32 MB"]);
  expect(formatTime(1e18)).toBe("1000000000000000000");
});
