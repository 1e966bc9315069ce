/** What is valid in a pattern but may not be what its writer meant. A warning about a step names it first, in quotes. */
import { quote } from "./errors.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import { kindOf } from "./expression/kinds.ts";
import { print, printPath } from "./expression/print.ts";
import { type Expression, nodesOf, stepsOf } from "./expression/tree.ts";
import { overlapsOf } from "./overlap.ts";
import type { Placed } from "./placement.ts";
import { nearest } from "./suggest.ts";
import { keyOf } from "./values.ts";

const mostWarnings = 20;

function* aboutSteps(pattern: Placed): Generator<string> {
  const first = pattern.steps.findIndex(({ set }) => set === undefined);
  for (const { name, set } of pattern.steps.slice(0, first)) {
    if (set?.min !== 0 || !Number.isFinite(set.max)) continue;
    yield `${quote(name)} is a leading ${set.max === 0 ? "absence" : "upper bound"}. The pattern knows only the events that it has seen, so at first this holds for every key. Send it a window of history first.`;
  }
  for (const [one, other] of pattern.definition.all ? overlapsOf(pattern) : []) {
    const apart = `${printPath([one, "id"])} != ${printPath([other, "id"])}`;
    yield `${quote(one)} and ${quote(other)} can be the same event: in "all", one event may fill several steps. To rule that out, add ${apart}, or use "sequence".`;
  }
  const names = pattern.steps.flatMap(({ name, pick }) => (pick ? [] : [name]));
  for (const [head = "", ...rest] of pattern.by) {
    if (rest.length === 0 || !names.includes(head)) continue;
    yield `"by" reads the nested field ${printPath([head, ...rest])} of every step. Did you mean ${quote(printPath(rest))}?`;
  }
  for (const { name, position, where } of pattern.steps.filter(({ pick }) => pick === undefined)) {
    for (const node of where.flatMap((conjunct) => nodesOf(conjunct))) {
      if (node.kind !== "field" || node.step !== position || node.path.length === 1) continue;
      const [head = ""] = node.path;
      const meant = names.includes(head) ? undefined : nearest(head, names);
      if (meant === undefined) continue;
      yield `${quote(name)} reads ${printPath(node.path)} as a nested field of its own event. Did you mean the step ${quote(meant)}?`;
    }
  }
}

const isNull = (node: Expression): boolean => node.kind === "literal" && node.value === null;
const isText = (node: Expression): boolean => node.kind === "literal" && typeof keyOf(node.value) === "string";

function* aboutCondition(conjunct: Expression): Generator<string> {
  if (stepsOf(conjunct).length === 0 && nodesOf(conjunct).some(isText)) {
    yield `The condition ${print(conjunct)} reads no field. Quotes make text; an odd field name goes in backticks.`;
    return;
  }
  for (const node of nodesOf(conjunct)) {
    const sides = sidesOf(node);
    const operands = sides ? [sides.left, sides.right] : [];
    if (operands.some(isNull)) yield `The comparison ${print(node)} is never true. Write "is null" or "is not null".`;
    else if (operands.some(isText) && operands.some((operand) => kindOf(operand) !== "any")) {
      yield `The comparison ${print(node)} sets a number against text. Write times as epoch milliseconds, and durations without quotes.`;
    }
  }
}

function* allWarnings(pattern: Placed): Generator<string> {
  const { definition, steps, where } = pattern;
  yield* aboutSteps(pattern);
  if (steps.length === 1 && definition.within === undefined && definition.mode !== "pull") {
    yield 'Without "within", a server keeps every event of this type for ever, also those that do not match, so that any can be retracted. Add "within": with one step it only bounds memory and lateness.';
  }
  if (definition.mode === "pull" && definition.suppress !== undefined) {
    yield '"suppress" does nothing in pull mode, where no match is pushed.';
  }
  for (const conjunct of [...steps.flatMap((step) => step.where), ...where]) yield* aboutCondition(conjunct);
}

export function warningsOf(pattern: Placed): string[] {
  const warnings = new Set<string>();
  for (const warning of allWarnings(pattern)) if (warnings.add(warning).size === mostWarnings) break;
  return [...warnings];
}
