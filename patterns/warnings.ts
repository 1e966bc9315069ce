/** What is valid in a pattern but may not be what its writer meant. A warning about a step names it first, in quotes. */

import { parseNetwork } from "./addresses.ts";
import type { CompiledPattern } from "./compiled.ts";
import { formatDuration } from "./duration.ts";
import { quote } from "./errors.ts";
import { sidesOf } from "./expression/conjuncts.ts";
import { formOfArgument } from "./expression/functions.ts";
import { kindOf } from "./expression/kinds.ts";
import { print, printPath } from "./expression/print.ts";
import { allNodesOf, type Expression, nodesOf, stepsOf } from "./expression/tree.ts";
import { zoneOfAbbreviation } from "./expression/zones.ts";
import { overlapsOf } from "./overlap.ts";
import type { Placed } from "./placement.ts";
import { conditionsOf, expressionsOf, resultsOf } from "./resolve.ts";
import { nearest } from "./suggest.ts";
import { keyOf } from "./values.ts";

const mostWarnings = 20;
const longestShown = 200;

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
    if (rest.length === 0 || !names.includes(String(head))) continue;
    yield `"by" reads the nested field ${printPath([head, ...rest])} of every step. Did you mean ${quote(printPath(rest))}?`;
  }
  for (const { name, position, where, set } of pattern.steps.filter(({ pick }) => pick === undefined)) {
    const withBareFields = pattern.isEventRule && !set ? [...pattern.where, ...resultsOf(pattern)] : where;
    for (const node of withBareFields.flatMap((expression) => nodesOf(expression))) {
      if (node.kind !== "field" || node.step !== position || node.path.length === 1) continue;
      const [head] = node.path;
      const meant = typeof head !== "string" || names.includes(head) ? undefined : nearest(head, names);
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

const textFunctions = ["lower", "upper", "trim", "concat", "substr", "split_part", "replace", "regexp_extract", "date"];

function givesText(node: Expression): boolean {
  return node.kind === "literal"
    ? typeof node.value === "string"
    : node.kind === "call" && textFunctions.includes(node.name);
}

/** `a || '@x'`, or `a || '@x' = b`, which is read as `a or ('@x' = b)`. */
function joinsText(operands: readonly Expression[]): boolean {
  return operands.some((operand, index) => {
    const isCompared = operand.kind === "operation" && operand.args[0].kind === "literal" && givesText(operand.args[0]);
    return givesText(operand) || (isCompared && operands[index - 1]?.kind === "field");
  });
}

function isRange(node: Expression): boolean {
  return node.kind === "literal" && String(node.value).includes("/") && parseNetwork(String(node.value)) !== undefined;
}

function* aboutOperation(node: Expression): Generator<string> {
  if (node.kind !== "operation") return;
  const { operator, args } = node;
  if (operator === "or" && joinsText(args)) {
    yield `In ${shortened(node)}, text stands beside "or". "||" means "or" too. To join text, write concat(a, 'b'). To try several values, write x in ('a', 'b').`;
  }
  const range = ["in", "=", "!="].includes(operator) ? args.find(isRange) : undefined;
  const subject = args.find((arg) => arg.kind !== "literal");
  if (range && subject) {
    yield `${print(range)} is compared as text, so no address equals it. To test whether the range holds an address, write in_network(${shortened(subject)}, ${print(range)}).`;
  }
}

function* aboutCall(node: Expression): Generator<string> {
  const zone = node.kind === "call" && formOfArgument(node.name, 1) === "zone" ? node.args[1] : undefined;
  const meant = zone?.kind === "literal" && zoneOfAbbreviation(String(zone.value));
  if (meant)
    yield `The time zone ${print(zone)} is read as ${meant}. Write the zone's full name, such as 'Europe/London'.`;
}

function shortened(node: Expression): string {
  const text = print(node);
  return text.length > longestShown ? `${text.slice(0, longestShown)}…` : text;
}

function* aboutSuppress({ definition, by, suppressBy }: Placed): Generator<string> {
  if (definition.suppress === undefined) {
    if (suppressBy.length > 0) yield '"suppressBy" does nothing without "suppress".';
  } else if (definition.mode === "pull") {
    yield '"suppress" does nothing in pull mode, where no match is pushed.';
  } else if (by.length === 0 && suppressBy.length === 0) {
    yield 'This pattern has "suppress" but no "by", so one alert silences all others, whoever they are about. Add "suppressBy" with what an alert is about, such as the account.';
  }
}

function* allWarnings(pattern: Placed): Generator<string> {
  const { definition, steps, within } = pattern;
  yield* aboutSteps(pattern);
  if (steps.length === 1 && !Number.isFinite(within) && definition.mode !== "pull") {
    yield 'Without "within", a server keeps every event of this type for ever, also those that do not match, so that any can be retracted. Add "within": with one step it only bounds memory and lateness.';
  }
  yield* aboutSuppress(pattern);
  for (const conjunct of conditionsOf(pattern)) yield* aboutCondition(conjunct);
  for (const node of allNodesOf(expressionsOf(pattern))) {
    yield* aboutOperation(node);
    yield* aboutCall(node);
  }
}

export function coldWarningOf({ steps, isEventRule }: Placed): CompiledPattern["coldWarning"] {
  const longest = Math.max(...steps.map(({ set }) => set?.reach ?? 0));
  if (!isEventRule || longest === 0) return undefined;
  const text = `This rule starts with no earlier events, so its histories are short until ${formatDuration(longest)} of events have come ("for"). Register it with ?warm=true to fill them from the events that are kept.`;
  return { text, span: longest };
}

export function warningsOf(pattern: Placed): string[] {
  const warnings = new Set<string>();
  for (const warning of allWarnings(pattern)) if (warnings.add(warning).size === mostWarnings) break;
  return [...warnings];
}
