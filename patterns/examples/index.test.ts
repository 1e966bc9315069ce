import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createRulebook } from "../../runtime/index.ts";
import { assertAgreement } from "../../runtime/testing/agreement.ts";
import { librarySubject } from "../../runtime/testing/subjects.ts";
import { compilePattern } from "../compile.ts";
import type { Change } from "../testing/model.ts";
import { type Example, examples } from "./index.ts";

const read = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");
const namesIn = (folder: string) =>
  readdirSync(new URL(folder, import.meta.url)).filter((name) => name.endsWith(".json"));
const folderOf = ({ tables }: Example) => (tables.length > 0 ? "./with-tables" : ".");

test.each([".", "./with-tables"])("each file in %s is an example's", (folder) => {
  const names = examples.filter((example) => folderOf(example) === folder).map(({ name }) => `${name}.json`);
  for (const part of ["", "/events", "/matches"]) expect(namesIn(folder + part).sort()).toEqual(names.sort());
});

describe.each(examples)("$name", (example) => {
  const { name, pattern, events, tables } = example;

  test("gives its matches", () => {
    const deltas: unknown[] = [];
    const book = createRulebook({
      onDelta(_, match, diff) {
        const byId = Object.entries(match).map(([step, value]) => [
          step,
          events.find((one) => one === value)?.id ?? value,
        ]);
        deltas.push([Object.fromEntries(byId), diff]);
      },
    });
    for (const table of tables) book.setTable(table.name, table.rows, { key: table.key });
    book.put(name, pattern);
    for (const event of events) book.insert(event);
    const matches = JSON.parse(read(`${folderOf(example)}/matches/${name}.json`));
    expect(deltas).toEqual(matches.map((match: unknown) => [match, 1]));
  });

  if (tables.length === 0) {
    test("agrees with the naive evaluator, also as its events are retracted", () => {
      const changes: Change[] = [
        ...events.map((event) => ({ op: "insert", event }) as const),
        ...events.toReversed().map(({ type, id }) => ({ op: "retract", type, id }) as const),
      ];
      expect(assertAgreement(pattern, changes, librarySubject(pattern))).toBeGreaterThan(0);
    });
  }

  test("says what it catches, and its plan has nothing to advise", () => {
    expect(pattern.description).toMatch(/\.$/);
    expect(compilePattern(pattern).plan.advice).toEqual([]);
  });
});
