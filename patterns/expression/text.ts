/** The functions on text. A character is a code point. Null, or NaN for a number, gives null. */
import { RE2JS } from "re2js";
import { memo } from "./memo.ts";

type Text = string | null;

/** Past this, `concat` and `replace` give null: nested, they could otherwise fill the memory. */
const longestResult = 10_000_000;

/** Where the text is after so many characters from `start`, or its end. */
function offsetOf(text: string, start: number, characters: number): number {
  let at = start;
  for (let left = characters; left >= 1 && at < text.length; left--) at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
  return at;
}

export function characterCount(text: string): number {
  let characters = 0;
  for (let at = 0; at < text.length; at = offsetOf(text, at, 1)) characters++;
  return characters;
}

export function substr(text: Text, from: number, length = Number.POSITIVE_INFINITY): Text {
  if (text === null || !(from >= 1 && length >= 0)) return null;
  const start = offsetOf(text, 0, from - 1);
  return text.slice(start, offsetOf(text, start, length));
}

export function splitPart(text: Text, separator: Text, n: number): Text {
  if (text === null || separator === null || !(n >= 1)) return null;
  if (separator === "") return n < 2 ? text : "";
  let start = 0;
  for (let part = 2; part <= n; part++) {
    const found = text.indexOf(separator, start);
    if (found < 0) return "";
    start = found + separator.length;
  }
  const end = text.indexOf(separator, start);
  return text.slice(start, end < 0 ? undefined : end);
}

export function concat(parts: readonly Text[]): Text {
  const length = parts.reduce((sum, part) => sum + (part?.length ?? 0), 0);
  return length > longestResult ? null : parts.join("");
}

export function replace(text: Text, old: Text, replacement: Text): Text {
  if (text === null || old === null || replacement === null) return null;
  if (old === "" || !text.includes(old)) return text;
  const parts = text.split(old);
  const length = text.length + (parts.length - 1) * (replacement.length - old.length);
  return length > longestResult ? null : parts.join(replacement);
}

/** Throws if RE2 refuses it. Patterns share a compiled expression, and so what its automaton has learnt. */
export const regexpOf = memo(1024, (source: string) => RE2JS.compile(source));

export function regexpMatches(text: Text, regexp: RE2JS): boolean | null {
  return text === null ? null : regexp.test(text);
}

export function regexpExtract(text: Text, regexp: RE2JS, group = 0): Text {
  if (text === null || !Number.isInteger(group) || group < 0 || group > regexp.groupCount()) return null;
  const matcher = regexp.matcher(text);
  return matcher.find() ? matcher.group(group) : null;
}
