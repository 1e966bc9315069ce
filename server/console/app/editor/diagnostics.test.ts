import { expect, test } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import { examples } from "../../../../patterns/examples/index.ts";
import { diagnosticsOf } from "./diagnostics.ts";
import { prettyJson } from "./pretty.ts";

/** What is underlined, given what the server's own compiler says. */
function marked(pattern) {
  const text = prettyJson(pattern);
  let checkResult: object;
  try {
    checkResult = { kind: "valid", explanation: compilePattern(pattern) };
  } catch ({ errors }) {
    checkResult = { kind: "invalid", errors };
  }
  return diagnosticsOf({ text, ...checkResult }).map(({ severity, from, to }) => `${severity} ${text.slice(from, to)}`);
}

const step = (as, more = {}) => ({ as, type: "t", ...more });

test.each([
  [{ sequence: [step("a")], withn: "1h" }, 'error "withn": "1h"'],
  [{ sequence: [step("a")], within: "soon" }, 'error "within": "soon"'],
  [{ sequence: [step("a"), step("b", { where: 'note = "é" and abz(n) > 1' })] }, "error abz"],
  [{ sequence: [step("a")], select: { "a/b": "1 + nope(a.n)" } }, "error nope"],
  [{ sequence: [step("a"), { as: "b" }] }, "error {"],
  [{ sequence: [step("quiet", { absent: true }), step("a")], within: "1h" }, 'warning "as": "quiet"'],
  [{ sequence: [step("a")], mode: "pull", suppress: "1m" }, 'warning "suppress": "1m"'],
  [{ sequence: [step("a", { where: "n > 1" }), step("b", { where: "n = null" })] }, 'warning "where": "n = null"'],
  [{ sequence: [step("a")], within: 1, where: ["a.n > 1", '"a"=="b"'] }, String.raw`warning "\"a\"==\"b\""`],
])("in %j the mark is: %s", (pattern, mark) => {
  expect(marked(pattern)).toEqual([mark]);
});

test("broken JSON is marked where it breaks", () => {
  const text = '{\n  "by": "a"\n  "within": "1h"\n}';
  const [{ from }] = diagnosticsOf({ kind: "unreadable", text, message: "Expected a comma" });
  expect(text.slice(from).trimStart()).toMatch(/^"within"/);
});

test("laying a pattern out changes nothing in it", () => {
  for (const { pattern } of examples) expect(JSON.parse(prettyJson(pattern))).toEqual(pattern);
});
