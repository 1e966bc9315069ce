/** The colours of a definition, in the editor and on a rule's page: those of JSON, and those of its expressions. */
import { type Word, wordsOf } from "../language/words.ts";
import { isExpression, positionsIn, tokensOf, unquoted } from "./tokens.ts";

export interface Span {
  readonly from: number;
  readonly to: number;
  readonly kind: "key" | Word["kind"];
}

export const colours: Readonly<Record<Span["kind"], string>> = {
  key: "var(--events)",
  text: "var(--accent)",
  number: "var(--warning)",
  keyword: "var(--keyword)",
  function: "var(--keyword)",
  table: "var(--accent)",
  name: "var(--text)",
  symbol: "var(--text)",
};

/** In order, and none overlapping. */
export function spansOf(text: string): Span[] {
  return tokensOf(text).flatMap((token): Span[] => {
    const { role, path, from, to } = token;
    const first = text.charAt(from);
    if (role === "key") return [{ from, to, kind: "key" }];
    if (first !== '"') return "{[".includes(first) ? [] : [{ from, to, kind: "number" }];
    if (!isExpression(path)) return [{ from, to, kind: "text" }];
    const positions = positionsIn(text, token);
    return wordsOf(unquoted(text.slice(from, to)))
      .map((word) => ({ kind: word.kind, from: positions[word.from] ?? to, to: positions[word.to] ?? to }))
      .filter((span) => span.from < span.to);
  });
}
