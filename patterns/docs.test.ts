import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compilePattern } from "./compile.ts";
import { examples } from "./examples/index.ts";
import { aggregateNames, functionNames } from "./expression/names.ts";
import { historySchema, patternSchema, stepSchema } from "./schema.ts";

const page = (name: string) => readFileSync(new URL(`../docs/${name}.md`, import.meta.url), "utf8");
const patternsIn = (name: string) =>
  [...page(name).matchAll(/```json\n([^`]*)```/g)].map(([, json]) => JSON.parse(json));

test("the cookbook shows the examples as they are", () => {
  expect(patternsIn("cookbook")).toEqual(examples.map(({ pattern }) => pattern));
});

test.each(["patterns", "rules"])("the patterns in %s.md compile without a warning", (name) => {
  expect(patternsIn(name).length).toBeGreaterThan(0);
  expect(patternsIn(name).flatMap((pattern) => compilePattern(pattern).warnings)).toEqual([]);
});

const rowsOf = (shape: object) => Object.keys(shape).flatMap((key) => (key === "$schema" ? [] : [`| \`${key}\` |`]));

test.each([
  ["patterns", rowsOf({ ...patternSchema.shape, ...stepSchema.shape })],
  ["rules", rowsOf(historySchema.shape)],
  ["expressions", [...functionNames, ...aggregateNames].map((name) => `\`${name}(`)],
])("%s.md names every key and function", (name, words) => {
  expect(words.filter((word) => !page(name).includes(word))).toEqual([]);
});
