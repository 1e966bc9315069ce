/**
 * A rule's conditions, each with the values that one alert had. The values are those that the server stored with the
 * alert. Only arithmetic on them is worked out here; for any other function, its inputs are given.
 */
import type { Alert, Pattern } from "thetawatch/client";
import { formatDuration, isRecord } from "../format.ts";
import { fieldAt, own } from "../language/fields.ts";
import { kindOf, lastStepOf, listOf, type Step, stepsOf } from "../language/pattern.ts";
import { operandsOf, sidesOf, termsOf, unbracketed } from "../language/split.ts";
import { pathOf, wordsOf } from "../language/words.ts";
import type { Field } from "../parts/values.tsx";

export interface Side {
  readonly text: string;
  /** Undefined if the alert does not tell. */
  readonly value: unknown;
  readonly isConstant: boolean;
}

interface Test {
  readonly kind: "test";
  readonly left: Side;
  /** Both are missing from a test that is no comparison. */
  readonly operator?: string;
  readonly right?: Side;
  /** The fields and aggregates in it that are not a whole side. */
  readonly inputs: readonly Field[];
}

/** `holds` is undefined where the alert does not tell. */
export type Condition = { readonly holds: boolean | undefined } & (
  | Test
  | { readonly kind: "or" | "and"; readonly parts: readonly Condition[] }
);

export interface ConditionGroup {
  /** A step's name, or nothing for the rule's own `where`. */
  readonly step: string | undefined;
  readonly about: string;
  readonly conditions: readonly Condition[];
}

type Evidence = Pick<Alert, "match" | "event" | "values">;
/** The stored value of a field, an aggregate or a selected expression. */
type Read = (text: string) => unknown;

/** Without what its writer and the server may spell differently. */
const gistOf = (text: string): string =>
  wordsOf(text)
    .map((word) =>
      word.kind === "text" ? word.text.slice(1, -1) : word.text.toLowerCase().replace("==", "=").replace("<>", "!="),
    )
    .join("")
    .replace(/[()`]/g, " ");

function readerOf(pattern: Pattern, { match, event, values }: Evidence, ownStep: string | undefined): Read {
  const steps = stepsOf(pattern).map(({ as }) => as);
  const whole = (step: string): unknown => (pattern.select === undefined ? own(match, step) : undefined);
  const stored = new Map<string, unknown>([
    ...steps.map((step): Field => [gistOf(`count(${step})`), own(whole(step), "count")]),
    ...Object.entries(pattern.select ?? {}).map(([name, text]): Field => [gistOf(text), own(match, name)]),
    ...Object.entries(values ?? {}).map(([text, value]): Field => [gistOf(text), value]),
  ]);
  return (text) => {
    const [first, ...others] = wordsOf(text);
    if (first?.kind !== "name" || others.length > 0) return stored.get(gistOf(text));
    const [head = "", ...rest] = pathOf(text);
    const [step = "", path] = rest.length > 0 && steps.includes(head) ? [head, rest] : [ownStep, [head, ...rest]];
    const source = whole(step) ?? (step === lastStepOf(pattern)?.as ? event : undefined);
    return isRecord(source)
      ? (fieldAt(source, path) ?? null)
      : (stored.get(gistOf(`${step}.${path.join(".")}`)) ?? stored.get(gistOf(text)));
  };
}

const arithmetic: Readonly<Record<string, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
};

function evaluate(expression: string, read: Read): unknown {
  const text = unbracketed(expression);
  if (/^-?[\d.]+(e[+-]?\d+)?$/i.test(text)) return Number(text);
  if (/^'[^']*'$|^"[^"]*"$/.test(text)) return text.slice(1, -1);
  const [stored, terms] = [read(text), termsOf(text)];
  if (stored !== undefined || terms === undefined) return stored;
  const [left, right] = [evaluate(terms.left, read), evaluate(terms.right, read)];
  const result =
    typeof left === "number" && typeof right === "number" ? arithmetic[terms.operator]?.(left, right) : undefined;
  return Number.isFinite(result) ? Number(result?.toPrecision(15)) : undefined;
}

function inputsOf(text: string, read: Read): Field[] {
  const words = wordsOf(text);
  const inputs = new Map<string, unknown>();
  let done = 0;
  for (const [at, { kind, from, to, depth }] of words.entries()) {
    if (from < done || (kind !== "name" && kind !== "function") || words[at - 1]?.text === ".") continue;
    const end =
      kind === "name"
        ? to
        : (words.find((word) => word.from > to && word.depth === depth && word.text === ")")?.to ?? to);
    const value = read(text.slice(from, end));
    // A null may as well be a lambda's variable, or a member of a set.
    if (value === undefined || (value === null && kind === "name")) continue;
    inputs.set(text.slice(from, end), value);
    done = end;
  }
  return [...inputs];
}

/** Only where there is no doubt: numbers, or texts that cannot be taken for numbers. */
function compare(left: unknown, operator: string, right: unknown): boolean | undefined {
  const isWord = (value: unknown): boolean => typeof value === "string" && Number.isNaN(Number(value));
  const equality = { "=": left === right, "!=": left !== right };
  let outcomes: Readonly<Record<string, boolean>> = isWord(left) && isWord(right) ? equality : {};
  if (typeof left === "number" && typeof right === "number") {
    outcomes = { ...equality, "<": left < right, "<=": left <= right, ">": left > right, ">=": left >= right };
  }
  return (left === null || right === null) && operator !== "is" ? false : outcomes[operator];
}

/** With `holds`, it is known to hold, since the rule fired. */
function conditionOf(expression: string, read: Read, holds: true | undefined): Condition {
  const text = unbracketed(expression);
  for (const kind of ["or", "and"] as const) {
    const operands = operandsOf(text, kind);
    if (operands.length === 1) continue;
    const parts = operands.map((operand) => conditionOf(operand, read, kind === "and" ? holds : undefined));
    const possible = parts.flatMap((part, at) => (part.holds === false ? [] : [at]));
    const [only] = possible;
    if (kind === "or" && holds && only !== undefined && possible.length === 1)
      parts[only] = conditionOf(operands[only] ?? "", read, true);
    const decisive = kind === "or";
    const outcome = parts.some((part) => part.holds === decisive)
      ? decisive
      : parts.every((part) => part.holds === !decisive)
        ? !decisive
        : undefined;
    return { kind, parts, holds: holds ?? outcome };
  }
  const sideOf = (side: string): Side => ({
    text: side,
    value: evaluate(side, read),
    isConstant: wordsOf(side).every(({ kind }) => kind !== "name" && kind !== "function"),
  });
  const sides = sidesOf(text);
  const inputs = inputsOf(text, read).filter(([name]) => ![text, sides?.left, sides?.right].includes(name));
  if (sides === undefined) return { kind: "test", left: sideOf(text), inputs, holds };
  const [left, right] = [sideOf(sides.left), sideOf(sides.right)];
  return {
    kind: "test",
    left,
    operator: sides.operator,
    right,
    inputs,
    holds: holds ?? compare(left.value, sides.operator, right.value),
  };
}

const durationOf = (value: number | string): string => (typeof value === "number" ? formatDuration(value) : value);
const clause = (words: string, list: string | readonly string[] | undefined): string =>
  listOf(list).length > 0 ? `${words} ${listOf(list).join(" and ")}` : "";

function aboutStep(pattern: Pattern, step: Step): string {
  const types = listOf(step.type).join(" or ") + clause(" by", step.by);
  const history = pattern.history?.[step.as];
  if (kindOf(step) === "event") return types;
  if (history === undefined)
    return `${kindOf(step) === "absence" ? "no" : "each"} ${types}${clause(" where", step.where)}`;
  const which = history.last === undefined ? `each ${types}` : `the latest ${history.last} ${types} events`;
  const shared = [...new Set([...listOf(pattern.by), ...listOf(history.same)])];
  return `${which}${clause(" with the same", shared)} in the last ${durationOf(history.for)}${clause(" where", history.where)}${history.before ? ", but not this one" : ""}`;
}

export function conditionsOf(pattern: Pattern, alert: Evidence): ConditionGroup[] {
  const all = (texts: readonly string[], step: string | undefined): Condition[] => {
    const read = readerOf(pattern, alert, step);
    return texts.flatMap((text) => operandsOf(unbracketed(text), "and")).map((text) => conditionOf(text, read, true));
  };
  if (pattern.on !== undefined) {
    const histories = stepsOf(pattern).filter((step) => kindOf(step) === "set");
    return [
      { step: undefined, about: "", conditions: all(listOf(pattern.where), "event") },
      ...histories.map((step) => ({ step: step.as, about: aboutStep(pattern, step), conditions: [] })),
    ];
  }
  const groups = stepsOf(pattern).map((step): ConditionGroup => {
    const { min = 1, max } = step.count ?? {};
    const bounds = [
      ...(min > 0 ? [`count(${step.as}) >= ${min}`] : []),
      ...(max ? [`count(${step.as}) <= ${max}`] : []),
    ];
    const texts = { event: listOf(step.where), set: bounds, absence: [] }[kindOf(step)];
    return { step: step.as, about: aboutStep(pattern, step), conditions: all(texts, step.as) };
  });
  const about = [
    clause("with the same", pattern.by),
    pattern.within === undefined ? "" : `within ${durationOf(pattern.within)}`,
  ]
    .filter(Boolean)
    .join(", ");
  const together = groups.length > 1 && about !== "" ? `Together: ${about}` : "";
  return [...groups, { step: undefined, about: together, conditions: all(listOf(pattern.where), undefined) }];
}
