import { expect, test } from "vitest";
import { merged } from "./merge.ts";

test("changes to different values are both kept, and a value that both changed is named", () => {
  const base = { sequence: [{ where: "a" }, { where: "b" }], within: "1h", by: "card", suppress: "1m" };
  const mine = { sequence: [{ where: "A" }, { where: "b" }], within: "2h", by: "card", suppress: "1m" };
  const theirs = { sequence: [{ where: "a" }, { where: "B" }], within: "3h", by: "card", tags: ["x"] };
  const conflicts = [];
  expect(merged(base, mine, theirs, (path) => conflicts.push(path))).toStrictEqual({
    sequence: [{ where: "A" }, { where: "B" }],
    within: "2h",
    by: "card",
    tags: ["x"],
  });
  expect(conflicts).toEqual(["within"]);
});
