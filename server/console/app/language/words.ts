/**
 * The words of an expression. Unlike the server's parser it never fails, since it also reads what is half typed.
 * It serves colours, completion and the splitting of conditions, and decides nothing about what is valid.
 */
import { keywords, softKeywords } from "../../../../patterns/expression/names.ts";

export interface Word {
  readonly kind: "text" | "number" | "table" | "function" | "keyword" | "name" | "symbol";
  readonly text: string;
  readonly from: number;
  readonly to: number;
  /** How many brackets and `case`s are around it. A bracket is outside itself. */
  readonly depth: number;
}

const segment = /(?:[\p{L}_$][\p{L}\p{M}\p{N}_$]*|`(?:[^`]|``)*`)/u.source;
const word = new RegExp(
  [
    /(?<text>'(?:[^']|'')*'?|"(?:[^"]|"")*"?)/u.source,
    /(?<number>\.?\d(?:[eE][+-]\d|[\p{L}\p{N}_.])*)/u.source,
    /(?<table>@[\w.-]*)/u.source,
    `(?<name>${segment}(?:\\.${segment})*)`,
    /<=|>=|<>|!=|==|&&|\|\||->|\S/u.source,
  ].join("|"),
  "gu",
);

/** Soft keywords are also ordinary names, as in `end > start`. Their place tells which. */
const beforeOperand = ["case", "distinct"];
const afterOperand = softKeywords.filter((keyword) => !beforeOperand.includes(keyword));

function kindOfName(name: string, previous: Word | undefined, rest: string): Word["kind"] {
  const before = previous?.text.toLowerCase() ?? "(";
  const followsOperand =
    previous?.kind === "keyword" || previous?.kind === "symbol" || previous === undefined
      ? [")", "]", "null", "true", "false", "end", "case"].includes(before) || (before === "not" && name === "ilike")
      : true;
  if (keywords.includes(name) || (followsOperand && afterOperand.includes(name))) return "keyword";
  const precedesOperand = /^\s*(?!(?:and|or|not|in|between|like|ilike|is)\b)[\p{L}\p{N}_`'"(]/iu.test(rest);
  if (precedesOperand && beforeOperand.includes(name)) return "keyword";
  return /^\s*\(/.test(rest) ? "function" : "name";
}

export function wordsOf(expression: string): Word[] {
  const words: Word[] = [];
  let depth = 0;
  for (const { 0: text, index: from, groups = {} } of expression.matchAll(word)) {
    const to = from + text.length;
    const lower = text.toLowerCase();
    const kind =
      groups.name === undefined
        ? ((["text", "number", "table"] as const).find((group) => groups[group] !== undefined) ?? "symbol")
        : kindOfName(lower, words.at(-1), expression.slice(to, to + 40));
    const nests = kind === "symbol" || kind === "keyword";
    if (nests && [")", "]", "end"].includes(lower)) depth--;
    words.push({ kind, text, from, to, depth });
    if (nests && ["(", "[", "case"].includes(lower)) depth++;
  }
  return words;
}

/** The parts of a name such as ``geo.`post code` ``. */
export function pathOf(name: string): string[] {
  const parts = name.match(/`(?:[^`]|``)*`|[^.]+/g) ?? [];
  return parts.map((part) => (part.startsWith("`") ? part.slice(1, -1).replaceAll("``", "`") : part));
}

/** A field's name as an expression must spell it. */
export function spelled(field: string): string {
  const isPlain = (part: string): boolean =>
    /^[\p{L}_$][\p{L}\p{M}\p{N}_$]*$/u.test(part) && !keywords.includes(part.toLowerCase());
  return field
    .split(".")
    .map((part) => (isPlain(part) ? part : `\`${part.replaceAll("`", "``")}\``))
    .join(".");
}
