/** Puts the server's errors and warnings at their place in the draft's text. */
import { jsonLanguage } from "@codemirror/lang-json";
import type { Diagnostic } from "@codemirror/lint";
import { pathOf, wordsOf } from "../language/words.ts";
import type { CheckResult } from "./check.ts";
import { isExpression, pointerOf, positionsIn, type Token, tokensOf, unquoted } from "./tokens.ts";

type Range = Pick<Diagnostic, "from" | "to">;

export function diagnosticsOf(checkResult: CheckResult): Diagnostic[] {
  const { text } = checkResult;
  const tokens = tokensOf(text);
  switch (checkResult.kind) {
    case "unchecked":
      return [];
    case "unreadable":
      // Browsers end the message with the position, which the mark shows better.
      return [
        { ...syntaxErrorIn(text), severity: "error", message: checkResult.message.replace(/ at position.*/, "") },
      ];
    case "invalid":
      return checkResult.errors.map(({ path, message, column }) => ({
        ...rangeOf(text, tokens, path, column),
        severity: "error",
        message,
      }));
    case "valid":
      return checkResult.explanation.warnings.map((message) => ({
        ...(misspeltIn(message, text, tokens) ?? rangeOf(text, tokens, subjectOf(message, text, tokens))),
        severity: "warning",
        message,
      }));
  }
}

function syntaxErrorIn(text: string): Range {
  const cursor = jsonLanguage.parser.parse(text).cursor();
  while (!cursor.type.isError) if (!cursor.next()) return { from: 0, to: Math.min(1, text.length) };
  return { from: cursor.from, to: cursor.to };
}

/** The member that a pointer names, or the nearest one around it if it is missing. */
function rangeOf(text: string, tokens: readonly Token[], pointer: string, column?: number): Range {
  const at = (role: Token["role"]): Token | undefined =>
    tokens.findLast((token) => token.role === role && pointerOf(token.path) === pointer);
  const value = at("value");
  if (value === undefined) {
    return pointer.includes("/") ? rangeOf(text, tokens, pointer.replace(/\/[^/]*$/, "")) : { from: 0, to: 0 };
  }
  if (column !== undefined && text[value.from] === '"') return wordAt(text, value, column);
  const isContainer = /[{[]/.test(text.charAt(value.from));
  const key = at("key");
  return isContainer && key ? { from: key.from, to: key.to } : { from: (key ?? value).from, to: value.to };
}

function wordAt(text: string, string: Token, column: number): Range {
  const from = Math.min(positionsIn(text, string)[column - 1] ?? string.to, string.to - 1);
  const word = /^[\p{L}\p{N}_.]+/u.exec(text.slice(from, string.to))?.[0];
  return { from, to: from + (word?.length ?? 1) };
}

/** The type or field that a warning quotes first, if it goes on to offer a near one. */
function misspeltIn(warning: string, text: string, tokens: readonly Token[]): Range | undefined {
  const name = /"([^"]+)".*Did you mean/.exec(warning)?.[1];
  const strings = tokens.filter(({ role, from }) => name !== undefined && role === "value" && text[from] === '"');
  for (const token of strings) {
    const value = unquoted(text.slice(token.from, token.to));
    if (!isExpression(token.path) && value === name) return { from: token.from + 1, to: token.to - 1 };
    const word = (isExpression(token.path) ? wordsOf(value) : []).find(
      ({ kind, text: written }) => kind === "name" && `.${pathOf(written).join(".")}`.endsWith(`.${name}`),
    );
    if (word !== undefined) return wordAt(text, token, word.from + 1);
  }
  return undefined;
}

/** An expression without what its writer and the server may spell differently. */
const gistOf = (expression: string): string => expression.toLowerCase().replace(/\w+\.(?!\d)|[\s'"`()]|(?<==)=/g, "");

/** A warning is a sentence. Its place is the condition that it cites, or the first step or key that it quotes. */
function subjectOf(warning: string, text: string, tokens: readonly Token[]): string {
  const cited = /^The (?:condition|comparison) (.+?) (?:reads no|is never|sets a) /.exec(warning)?.[1];
  if (cited !== undefined) {
    const conditions = tokens.filter(({ role, path }) => role === "value" && path.includes("where"));
    const found = conditions.find(({ from, to }) => gistOf(unquoted(text.slice(from, to))).includes(gistOf(cited)));
    return pointerOf((found ?? conditions[0])?.path ?? []);
  }
  for (const [, quoted] of warning.matchAll(/"([^"]+)"/g)) {
    const named = tokens.find(
      ({ role, path, from, to }) =>
        (role === "key" ? path.length === 1 : path.at(-1) === "as") && unquoted(text.slice(from, to)) === quoted,
    );
    if (named !== undefined) return pointerOf(named.path);
  }
  return "";
}
