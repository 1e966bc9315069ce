import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createMatcher } from "../../runtime/index.ts";
import { assertAgreement } from "../../runtime/testing/agreement.ts";
import { librarySubject } from "../../runtime/testing/subjects.ts";
import { compilePattern } from "../compile.ts";
import type { Change } from "../testing/model.ts";
import { examples } from "./index.ts";

const read = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");

test.each([".", "events", "matches"])("each file in %s is an example's", (folder) => {
  const files = readdirSync(new URL(folder, import.meta.url)).filter((name) => name.endsWith(".json"));
  expect(files.sort()).toEqual(examples.map(({ name }) => `${name}.json`).sort());
});

describe.each(examples)("$name", ({ name, pattern, events }) => {
  test("gives its matches", () => {
    const deltas: unknown[] = [];
    const matcher = createMatcher(pattern, {
      onDelta(match, diff) {
        const byId = Object.entries(match).map(([step, value]) => [
          step,
          events.find((one) => one === value)?.id ?? value,
        ]);
        deltas.push([Object.fromEntries(byId), diff]);
      },
    });
    for (const event of events) matcher.insert(event);
    expect(deltas).toEqual(JSON.parse(read(`matches/${name}.json`)).map((match: unknown) => [match, 1]));
  });

  test("agrees with the naive evaluator, also as its events are retracted", () => {
    const changes: Change[] = [
      ...events.map((event) => ({ op: "insert", event }) as const),
      ...events.toReversed().map(({ type, id }) => ({ op: "retract", type, id }) as const),
    ];
    expect(assertAgreement(pattern, changes, librarySubject(pattern))).toBeGreaterThan(0);
  });

  test("says what it catches, and its plan has nothing to advise", () => {
    expect(pattern.description).toMatch(/\.$/);
    expect(compilePattern(pattern).plan.advice).toEqual([]);
  });
});
