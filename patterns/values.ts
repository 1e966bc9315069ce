/** What the values in an event mean to comparisons, arithmetic, aggregates and `by`. */
import { keyPart } from "../engine/key.ts";
import type { Key } from "../engine/query.ts";

const integer = /^-?(?:0|[1-9]\d*)$/;
// An exponent needs a fraction or a sign: "12e4" is more likely a code.
const decimal = /^-?(?:(?:0|[1-9]\d*)?\.\d+(?:[eE][+-]?\d+)?|(?:0|[1-9]\d*)[eE][+-]\d+)$/;
const minus = 45;
const point = 46;
const digitZero = 48;
const digitNine = 57;
const capitalE = 69;
const smallE = 101;
/** Up to this length, the digits and their power of ten are both exact, so that one division rounds as `Number` does. */
const longestExact = 15;

/** The number that text such as `"-12.50"` spells. Undefined for other text, and for what is more likely a code. */
export function numericText(text: string): number | undefined {
  let digits = 0;
  let scale = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= digitZero && code <= digitNine) {
      if (at === longestExact || (at === 1 && digits === 0 && scale === 0)) return anyNumericText(text);
      digits = digits * 10 + (code - digitZero);
      scale *= 10;
    } else if (code === point && scale === 0) scale = 1;
    else return (at === 0 ? code === minus : code === capitalE || code === smallE) ? anyNumericText(text) : undefined;
  }
  return text === "" || scale === 1 ? undefined : scale === 0 ? digits : digits / scale;
}

/** The whole rule. `numericText` settles short, unsigned numbers and most other text without it. */
function anyNumericText(text: string): number | undefined {
  const isInteger = integer.test(text);
  if (!isInteger && !decimal.test(text)) return undefined;
  const number = Number(text) + 0;
  return (isInteger ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : undefined;
}

/** A finite number, or NaN if the value is none. */
export function numberOf(value: unknown): number {
  const key = orderKeyOf(value);
  return typeof key === "number" ? key : Number.NaN;
}

/** What `like` and the text functions see. */
export function spellingOf(value: unknown): string | null {
  if (typeof value === "string") return value;
  return orderKeyOf(value) === null ? null : String(value);
}

/** Values are equal exactly if their keys are. Keys of arrays and objects start with one NUL, and no text's does. */
export function keyOf(value: unknown): Key | null {
  if (typeof value === "string") return textKey(value);
  return typeof value === "object" && value !== null ? `\0${contentsOf(value)}` : orderKeyOf(value);
}

/** Like `keyOf`, but null for arrays and objects, which have no order. Keys of one kind sort as their values do. */
export function orderKeyOf(value: unknown): Key | null {
  if (typeof value === "string") return textKey(value);
  if (typeof value === "number") return Number.isFinite(value) ? value + 0 : null;
  if (typeof value === "boolean") return value ? 1 : 0;
  return typeof value === "bigint" ? textKey(String(value)) : null;
}

function textKey(text: string): Key {
  const first = text.charCodeAt(0);
  if (first > digitNine) return text;
  return first === 0 ? `\0${text}` : (numericText(text) ?? text);
}

function contentsOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(contentsOf).join("")}]`;
  if (value instanceof Date) return `(${value.getTime()})`;
  if (typeof value === "object" && value !== null) {
    const entries = Object.entries(value).filter(([, member]) => member !== undefined);
    entries.sort(([a], [b]) => (a < b ? -1 : 1));
    return `{${entries.map(([name, member]) => keyPart(name) + contentsOf(member)).join("")}}`;
  }
  return keyPartOf(orderKeyOf(value));
}

/** One part of a key in which null is a value like any other. */
export function keyPartOf(key: Key | null): string {
  return key === null ? "_" : keyPart(key);
}
