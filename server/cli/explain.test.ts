import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { runCommand, temporaryFolder } from "../testing/process.ts";
import { drawPlan } from "./explain-drawing.ts";

const example = "patterns/examples/pass-through.json";

test("prints what the manual shows", async () => {
  const { code, stdout } = await runCommand(["explain", example]);
  expect(code).toBe(0);
  expect(readFileSync("docs/patterns.md", "utf8")).toContain(`$ thetawatch explain ${example}\n${stdout}\`\`\``);
});

test("prints the plan as JSON", async () => {
  const { plan, warnings } = compilePattern(JSON.parse(readFileSync(example, "utf8")));
  expect(JSON.parse((await runCommand(["explain", example, "--json"])).stdout)).toEqual({ plan, warnings });
});

test("prints the generated code, in which a user's text stays text", async () => {
  const path = join(temporaryFolder(), "code.json");
  writeFileSync(path, JSON.stringify({ on: "payment", where: "note = '\u001b[2J'" }));
  const { code, stdout } = await runCommand(["explain", path, "--code"]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("function")]);
  expect(stdout).not.toContain("\u001b");
});

test.each([
  ['{ "sequence": [{ "as": "a", "type": "t", "wehre": "x" }] }', '/sequence/0/wehre: Unknown key "wehre"'],
  ['{ "sequence": [', "JSON"],
])("names the file and the fault in %s", async (text, words) => {
  const path = join(temporaryFolder(), "bad.json");
  writeFileSync(path, text);
  const { code, stdout, stderr } = await runCommand(["explain", path]);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(path);
  expect(stderr).toContain(words);
});

test("draws branches, and no control character of a name", () => {
  const { plan, warnings } = compilePattern({
    all: [
      { as: "a", type: "x\u001b[2J", where: "p = c.p" },
      { as: "b", type: "y", where: "q = c.q" },
      { as: "c", type: "z" },
    ],
  });
  const drawing = drawPlan(plan, warnings);
  expect(drawing).toMatch(/ {2}c \(z\)\n {2}├── .*\n {2}│ +hash index .*\n {2}└── .*\n +hash index/);
  expect(drawing).toContain("a (x?[2J)");
});
