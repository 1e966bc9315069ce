import { parseDuration } from "../duration.ts";
import { ExpressionError, quote } from "../errors.ts";
import { numericText } from "../values.ts";
import { keywords } from "./names.ts";

export interface Token {
  /** A `word` may be a keyword; a `name` was in backticks and never is. */
  readonly kind: "word" | "name" | "table" | "literal" | "symbol" | "end";
  /** As it was written. */
  readonly text: string;
  /** For a keyword or a symbol, its one spelling that the parser knows. */
  readonly symbol?: string;
  readonly value: string | number;
  readonly column: number;
}

const spellings: ReadonlyMap<string, string> = new Map([
  ["==", "="],
  ["<>", "!="],
  ["&&", "and"],
  ["||", "or"],
  ["!", "not"],
]);

const hints: ReadonlyMap<string, string> = new Map([
  ["&", ' Did you mean "and"?'],
  ["|", ' Did you mean "or"?'],
  ["@", " A table is written @name."],
  ...[..."‘’“”"].map((mark) => [mark, " Text goes in straight quotes: 'text'."] as const),
]);

const space = /\s*/y;
const word = /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy;
// Takes in whatever clings to a number, so that "5min" is one fault and not two tokens.
const numeral = /\.?\d(?:[eE][+-]\d|[\p{L}\p{N}_.])*/uy;
const number = /^(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const table = /@\w[\w.-]*/y;
const symbol = /<=|>=|<>|!=|==|&&|\|\||->|[-+*/%=<>!(),.[\]]/y;

function match(pattern: RegExp, source: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(source)?.[0];
}

/** Whether a name can be written without backticks. */
export function isPlainName(name: string): boolean {
  return match(word, name, 0) === name && !keywords.includes(name.toLowerCase());
}

function quoted(source: string, at: number): Token {
  const mark = source.charAt(at);
  let end = source.indexOf(mark, at + 1);
  while (end !== -1 && source[end + 1] === mark) end = source.indexOf(mark, end + 2);
  if (end === -1) throw new ExpressionError(`No closing ${mark} for the one`, at + 1);
  const value = source.slice(at + 1, end).replaceAll(mark + mark, mark);
  return { kind: mark === "`" ? "name" : "literal", text: source.slice(at, end + 1), value, column: at + 1 };
}

function numeralValue(text: string, column: number): number | string {
  // Events keep an integer that is too large for a double as its digits, so such a literal must equal those.
  if (/^[1-9]\d*$/.test(text)) return numericText(text) ?? text;
  const value = number.test(text) ? Number(text) : parseDuration(text);
  if (value !== undefined && Number.isFinite(value)) return value;
  const hint = " The units are ms, s, m, h and d. Text goes in quotes, and an odd name in backticks.";
  throw new ExpressionError(`Cannot read ${quote(text)} as a number or a duration`, column, hint);
}

function tokenAt(source: string, at: number): Token {
  const column = at + 1;
  if ("'\"`".includes(source.charAt(at))) return quoted(source, at);
  const digits = match(numeral, source, at);
  if (digits) return { kind: "literal", text: digits, value: numeralValue(digits, column), column };
  const name = match(word, source, at);
  if (name) {
    const keyword = keywords.find((candidate) => candidate === name.toLowerCase());
    return { kind: "word", text: name, symbol: keyword, value: name, column };
  }
  const marked = match(table, source, at);
  if (marked) return { kind: "table", text: marked, value: marked.slice(1), column };
  const sign = match(symbol, source, at);
  if (sign) return { kind: "symbol", text: sign, symbol: spellings.get(sign) ?? sign, value: sign, column };
  const [character = ""] = source.slice(at, at + 2);
  throw new ExpressionError(`Unexpected ${quote(character)}`, column, hints.get(character));
}

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  const skipSpace = (at: number): number => at + (match(space, source, at)?.length ?? 0);
  for (let at = skipSpace(0); at < source.length; ) {
    const token = tokenAt(source, at);
    tokens.push(token);
    at = skipSpace(at + token.text.length);
  }
  return tokens;
}
