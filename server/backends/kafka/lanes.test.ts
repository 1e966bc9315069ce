import { expect, test } from "vitest";
import { compilePattern } from "../../../patterns/compile.ts";
import { assign } from "./broker/assign.ts";
import { lanesOf } from "./lanes.ts";

const patternBy = (by?: string | string[], type = "e") => compilePattern({ sequence: [{ as: "e", type }], by });

test("keys live where earlier releases put them, and equal keys live together", () => {
  const [one, two] = lanesOf([patternBy("k"), patternBy(["k", "j"])], 1000);
  const event = (k: unknown) => ({ type: "e", id: 1, ts: 0, k, j: "x" });
  expect(["alice", 42, "42", "42.0", true, 1, { a: 1 }].flatMap((k) => one.partitionsOf(event(k)))).toEqual([
    802, 37, 37, 37, 488, 488, 470,
  ]);
  expect(["alice", 42, "42"].flatMap((k) => two.partitionsOf(event(k)))).toEqual([799, 641, 641]);
});

test("patterns with the same `by` share a lane", () => {
  const lanes = lanesOf([patternBy("k"), patternBy(["k"], "f"), patternBy(), patternBy("j")], 4);
  expect(lanes.map(({ name, types }) => [name, [...types]])).toEqual([
    ['["k"]', ["e", "f"]],
    ["[]", ["e"]],
    ['["j"]', ["e"]],
  ]);
});

test("partitions are shared evenly, and most stay where they are when a node joins", () => {
  const ownersAmong = (count: number) => {
    const shares = assign(
      60,
      Array.from({ length: count }, (_, at) => `10.0.0.${at}:7000`),
      String,
    );
    expect([...shares.values()].flat().sort((a, b) => a - b)).toEqual([...Array(60).keys()]);
    for (const { length } of shares.values()) expect(Math.abs(length - 60 / count)).toBeLessThan(1);
    return [...shares].flatMap(([member, share]) => share.map((partition) => `${partition} ${member}`));
  };
  for (const count of [3, 6, 7]) {
    const before = ownersAmong(count);
    expect(ownersAmong(count + 1).filter((assignment) => before.includes(assignment)).length).toBeGreaterThan(36);
  }
});
