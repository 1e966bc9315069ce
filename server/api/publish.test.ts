import { expect, test } from "vitest";
import { publishedMembers } from "./publish.ts";

test("a reply warns that it lacks the deltas of duplicates, only if deltas were asked for", () => {
  const warningsOf = (more) =>
    JSON.parse(`{${publishedMembers({ accepted: 1, late: 0, warnings: [], ...more }, { events: [], warnings: [] })}}`)
      .warnings;
  expect(warningsOf({ duplicates: 1, deltas: [] })).toEqual([expect.stringContaining("does not mean no match")]);
  expect(warningsOf({ duplicates: 0, deltas: [] })).toEqual([]);
  expect(warningsOf({ duplicates: 1 })).toEqual([]);
});
