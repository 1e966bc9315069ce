/** JSON text -> a value in which no integer was rounded, and which nests no deeper than a limit. */

import { parse as parseLossless } from "lossless-json";
import { messageOf } from "../errors/describe-error.ts";
import type { Problem } from "../errors/problem.ts";
import { sliceBytes } from "./batch.ts";
import { refusal } from "./messages.ts";
import { defaultIngestLimits } from "./options.ts";
import { countLines } from "./text.ts";

const quote = 0x22;
const backslash = 0x5c;
/** With this bit set, square brackets read as braces. */
const asBrace = 0x20;
const openBrace = 0x7b;
const closeBrace = 0x7d;

export const unfinishedEnd = -1;
export const tooDeepEnd = -2;

/** Where the object or array that opens at `start` ends, by brackets and quotes alone. */
export function endOfValue(text: string, start: number, maxDepth: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) {
      for (at++; at < text.length; at++) {
        const inner = text.charCodeAt(at);
        if (inner === quote) break;
        if (inner === backslash) at++;
      }
    } else if ((code | asBrace) === openBrace) {
      if (++depth > maxDepth) return tooDeepEnd;
    } else if ((code | asBrace) === closeBrace && --depth === 0) return at + 1;
  }
  return unfinishedEnd;
}

export function tooDeep(line: number): Problem {
  return refusal("too_deep", `line ${line}`, "Objects and arrays nest deeper than maxEventDepth allows.");
}

const exact = 0;
const rounded = 1;
const nested = 2;

/** The flags that hold for any part of a parsed value. Visiting the values costs less than searching the text. */
function inspect(value: unknown, depthLeft: number): number {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER ? rounded : exact;
  if (!isContainer(value)) return exact;
  if (depthLeft === 0) return nested;
  let flags = exact;
  if (Array.isArray(value)) for (const item of value) flags |= inspect(item, depthLeft - 1);
  else {
    for (const key in value) {
      const item = value[key];
      if (typeof item !== "string") flags |= inspect(item, depthLeft - 1);
    }
  }
  return flags;
}

function isContainer(value: unknown): value is Record<string, unknown> | unknown[] {
  return typeof value === "object" && value !== null;
}

/** The digits of an integer that no double holds, also if it is written with `.0`, as data frames do. */
export function largeInteger(spelling: string): string | undefined {
  const digits = /^(-?\d{16,})(?:\.0+)?$/.exec(spelling)?.[1];
  return digits === undefined || Number.isSafeInteger(Number(digits)) ? undefined : digits;
}

export function exactNumber(spelling: string): number | string {
  const number = Number(spelling);
  return largeInteger(spelling) ?? (Number.isFinite(number) ? number : spelling);
}

function parseExactly(text: string): unknown {
  return parseLossless(text, null, { parseNumber: exactNumber, onDuplicateKey: ({ newValue }) => newValue });
}

/** `JSON.parse` does not always say where it failed, so a short text is read again by a parser that does. */
function syntaxFault(text: string, firstLine: number, error: unknown): Problem {
  let cause = error;
  try {
    if (text.length <= 16 * sliceBytes) parseExactly(text);
  } catch (placed) {
    if (placed instanceof SyntaxError) cause = placed;
  }
  const [, reason = "", position = "0"] = /^(.*?)(?: in JSON)?(?: at position (\d+).*)?$/s.exec(messageOf(cause)) ?? [];
  const at = Number(position);
  const column = at === 0 ? 1 : at - text.lastIndexOf("\n", at - 1);
  const said = JSON.stringify(reason.slice(0, 120)).slice(1, -1).replaceAll('\\"', '"');
  return refusal(
    "invalid_json",
    `line ${firstLine + countLines(text, 0, at)}`,
    `Not JSON at column ${column}: ${said}.`,
  );
}

/** Undefined unless `JSON.parse` alone reads it right. `text` is short. */
export function parsePlainJson(text: string, maxDepth: number): unknown {
  const value: unknown = JSON.parse(text);
  return inspect(value, maxDepth) === exact ? value : undefined;
}

/** `firstLine` is the line of its file on which `text` starts. */
export function parseJson(source: string, maxDepth = defaultIngestLimits.maxEventDepth, firstLine = 1): unknown {
  const text = source.charCodeAt(0) === 0xfeff ? source.slice(1) : source;
  // Megabytes of open brackets would fill the heap before there was a value to inspect.
  if (text.length > 16 * sliceBytes && endOfValue(text, 0, maxDepth) === tooDeepEnd) throw tooDeep(firstLine);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw syntaxFault(text, firstLine, error);
  }
  const flags = inspect(value, maxDepth);
  if (flags === exact) return value;
  // A value that a repeated key replaced was not inspected, yet the exact parser would descend into it.
  if (flags & nested || endOfValue(text, 0, maxDepth) === tooDeepEnd) throw tooDeep(firstLine);
  return parseExactly(text);
}
