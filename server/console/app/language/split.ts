/** Cuts an expression at its outermost operators. The pieces keep their writer's spelling. */
import { type Word, wordsOf } from "./words.ts";

export interface Sides {
  readonly left: string;
  readonly operator: string;
  readonly right: string;
}

const spellings: Readonly<Record<string, string>> = { "&&": "and", "||": "or", "==": "=", "<>": "!=", "!": "not" };
export const comparisons: readonly string[] = [">", ">=", "<", "<=", "=", "!="];

/** The one spelling of a keyword or a symbol outside all brackets, and nothing for any other word. */
function operatorOf({ kind, text, depth }: Word): string {
  if (depth > 0 || (kind !== "keyword" && kind !== "symbol")) return "";
  return spellings[text] ?? text.toLowerCase();
}

/** Without the brackets that enclose all of it. */
export function unbracketed(expression: string): string {
  const text = expression.trim();
  const outer = wordsOf(text).filter(({ depth }) => depth === 0);
  return outer.length === 2 && outer[0]?.text === "(" && outer[1]?.text === ")" ? unbracketed(text.slice(1, -1)) : text;
}

/** The operands of its outermost `or`, or `and`. It is its own one operand if that operator is not outermost. */
export function operandsOf(expression: string, operator: "and" | "or"): string[] {
  const words = wordsOf(expression);
  if (operator === "and" && words.some((word) => operatorOf(word) === "or")) return [expression.trim()];
  const operands: string[] = [];
  let start = 0;
  let inBetween = false;
  for (const word of words) {
    const found = operatorOf(word);
    if (found === operator && !(found === "and" && inBetween)) {
      operands.push(expression.slice(start, word.from).trim());
      start = word.to;
    }
    if (found === "between" || found === "and") inBetween = found === "between";
  }
  return [...operands, expression.slice(start).trim()];
}

function cut(expression: string, first: Word, last: Word, operator: string): Sides {
  return { left: expression.slice(0, first.from).trim(), operator, right: expression.slice(last.to).trim() };
}

/** Of one test, such as `a > 5`, `a not in (1, 2)` or `a is null`. */
export function sidesOf(expression: string): Sides | undefined {
  if (operandsOf(expression, "or").length > 1 || operandsOf(expression, "and").length > 1) return undefined;
  const words = wordsOf(expression);
  const tests = [...comparisons, "in", "between", "like", "ilike", "is"];
  const at = words.findIndex((word) => tests.includes(operatorOf(word)));
  const [head, before, test] = [words[0], words[at - 1], words[at]];
  if (head === undefined || before === undefined || test === undefined || operatorOf(head) === "not") return undefined;
  return operatorOf(before) === "not"
    ? cut(expression, before, test, `not ${operatorOf(test)}`)
    : cut(expression, test, test, operatorOf(test));
}

/** Of the arithmetic operator that is applied last. */
export function termsOf(expression: string): Sides | undefined {
  const words = wordsOf(expression);
  const binary = words.filter((_, at) => {
    const before = words[at - 1];
    return before !== undefined && (before.kind !== "symbol" || ")]".includes(before.text));
  });
  const last = (operators: readonly string[]): Word | undefined =>
    binary.findLast((word) => operators.includes(operatorOf(word)));
  const found = last(["+", "-"]) ?? last(["*", "/", "%"]);
  return found && cut(expression, found, found, found.text);
}
