import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compilePattern } from "./compile.ts";
import { examples } from "./examples/index.ts";
import { aggregateNames, functionNames } from "./expression/names.ts";
import { patternSchema, stepSchema } from "./schema.ts";

const page = (name: string) => readFileSync(new URL(`../docs/${name}.md`, import.meta.url), "utf8");
const patternsIn = (name: string) =>
  [...page(name).matchAll(/```json\n([^`]*)```/g)].map(([, json]) => JSON.parse(json));

test("the cookbook shows the examples as they are", () => {
  expect(patternsIn("cookbook")).toEqual(examples.map(({ pattern }) => pattern));
});

test("the patterns in the reference compile without a warning", () => {
  expect(patternsIn("patterns").map((pattern) => compilePattern(pattern).warnings)).toEqual([[], []]);
});

test("the reference names every key and function", () => {
  const keys = Object.keys({ ...patternSchema.shape, ...stepSchema.shape }).filter((key) => key !== "$schema");
  const words = [
    ...keys.map((key) => `| \`${key}\` |`),
    ...[...functionNames, ...aggregateNames].map((name) => `\`${name}(`),
  ];
  expect(words.filter((word) => !page("patterns").includes(word))).toEqual([]);
});
