/** What each operator, function and aggregate gives for plain values, written for the eye. It is for `interpreter.ts`. */
import { BlockList, isIP } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { Operator } from "../expression/tree.ts";

type Truth = boolean | null;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const finite = (value: number): number | null => (Number.isFinite(value) ? value + 0 : null);

/** Booleans and numeric text as their numbers, at any depth. */
export function comparable(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "boolean") return finite(Number(value));
  if (Array.isArray(value)) return value.map(comparable);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, comparable(one)]));
  if (typeof value !== "string" || !/^-?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i.test(value)) return value;
  const isCode = /^-?0\d|^-?\d+e\d/i.test(value) || (/^-?\d+$/.test(value) && Math.abs(Number(value)) >= 2 ** 53);
  return isCode ? value : (finite(Number(value)) ?? value);
}

export function numberOf(value: unknown): number | null {
  const plain = comparable(value);
  return typeof plain === "number" ? plain : null;
}

const textOf = (value: unknown): string | null => (typeof value === "object" ? null : String(value));
export const truthOf = (value: unknown): Truth => (numberOf(value) === null ? null : numberOf(value) !== 0);
const every = (truths: Truth[]): Truth => (truths.includes(false) ? false : truths.includes(null) ? null : true);
const not = (truth: Truth): Truth => (truth === null ? null : !truth);
const some = (truths: Truth[]): Truth => not(every(truths.map(not)));

export function equal(left: unknown, right: unknown): Truth {
  if (left === null || right === null) return null;
  const [a, b] = [comparable(left), comparable(right)];
  return typeof a === "object" ? isDeepStrictEqual(a, b) : a === b;
}

function less(left: unknown, right: unknown): Truth {
  const [a, b] = [comparable(left), comparable(right)];
  if (typeof a === "number" && typeof b === "number") return a < b;
  return typeof a === "string" && typeof b === "string" ? a < b : null;
}

function like([value, pattern, mark]: unknown[], flags: string): Truth {
  const [text, written] = [textOf(value), textOf(pattern)];
  if (text === null || written === null) return null;
  const exactly = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const characters = [...written];
  let source = "";
  for (let one = characters.shift(); one !== undefined; one = characters.shift()) {
    if (one === mark && characters.length === 0) return null;
    source += one === mark ? exactly(characters.shift() ?? "") : one === "%" ? ".*" : one === "_" ? "." : exactly(one);
  }
  return new RegExp(`^${source}$`, flags).test(text);
}

/** In millionths. Undefined if it has more than 6 decimals or 15 digits. */
function millionths(value: number): bigint | undefined {
  const [, whole, fraction = ""] = /^(-?\d+)(?:\.(\d{1,6}))?$/.exec(String(value)) ?? [];
  if (whole === undefined || (whole + fraction).replace(/^-?0*/, "").length > 15) return undefined;
  return BigInt(whole + fraction.padEnd(6, "0"));
}

function plus(a: number, b: number): number {
  const [left, right] = [millionths(a), millionths(b)];
  return left === undefined || right === undefined ? a + b : Number(`${left + right}e-6`);
}

function times(a: number, b: number): number {
  const [left, right] = [millionths(a), millionths(b)];
  return left === undefined || right === undefined ? a * b : Number(`${left * right}e-12`);
}

function choose(values: unknown[], fits: (when: unknown) => Truth): unknown {
  const [when, then, ...rest] = values;
  return values.length === 1 ? when : fits(when) ? then : choose(rest, fits);
}

function onText(values: unknown[], apply: (...texts: string[]) => unknown): unknown {
  const texts = values.map(textOf);
  return texts.every((text) => text !== null) ? apply(...texts) : null;
}

/** Null unless each is a number, and no less than its least. */
function onPositions(values: unknown[], least: number[], apply: (...positions: number[]) => unknown): unknown {
  const numbers = values.map((value) => numberOf(value) ?? Number.NaN);
  return numbers.every((number, at) => number >= (least[at] ?? 0)) ? apply(...numbers.map(Math.trunc)) : null;
}

/** For IPv4 alone. */
function inNetwork(address: unknown, range: unknown): Truth {
  const [first = "", prefix = "32"] = String(range).split("/");
  if (isIP(textOf(address) ?? "") !== 4 || typeof range !== "string" || !isIP(first)) return null;
  const list = new BlockList();
  if (isIP(first) === 4) list.addSubnet(first, Number(prefix));
  return list.check(String(address));
}

/** A date whose UTC fields are those of a clock in the zone. Swedish dates are written as ISO 8601 writes them. */
function wallClock([value, zone]: unknown[]): Date | undefined {
  const utc = new Date(Math.floor(numberOf(value) ?? Number.NaN));
  if (Number.isNaN(utc.getTime())) return undefined;
  return zone === undefined ? utc : new Date(`${utc.toLocaleString("sv", { timeZone: String(zone) })}Z`);
}

export const itemsOf = (value: unknown): unknown[] => (value === null ? [] : Array.isArray(value) ? value : [value]);

function compute(values: unknown[], apply: (...numbers: number[]) => number): number | null {
  const numbers = values.map(numberOf);
  return numbers.every((number) => number !== null) ? finite(apply(...numbers)) : null;
}

function extreme(values: unknown[], beats: (a: unknown, b: unknown) => Truth): unknown {
  const known = values.filter((value) => value !== null);
  if (known.some((value) => beats(value, known[0]) === null)) return null;
  return comparable(known.find((value) => !known.some((other) => beats(other, value))) ?? null);
}

function distance(...degrees: number[]): number {
  const [lat1 = 0, lon1 = 0, lat2 = 0, lon2 = 0] = degrees.map((angle) => (angle * Math.PI) / 180);
  const cosine = Math.sin(lat1) * Math.sin(lat2) + Math.cos(lat1) * Math.cos(lat2) * Math.cos(lon2 - lon1);
  return 6371.0088 * Math.acos(Math.min(1, cosine));
}

export const operators: Record<Operator, (values: unknown[]) => unknown> = {
  and: (values) => every(values.map(truthOf)),
  or: (values) => some(values.map(truthOf)),
  not: ([a]) => not(truthOf(a)),
  "=": ([a, b]) => equal(a, b),
  "!=": ([a, b]) => not(equal(a, b)),
  "<": ([a, b]) => less(a, b),
  ">": ([a, b]) => less(b, a),
  "<=": ([a, b]) => not(less(b, a)),
  ">=": ([a, b]) => not(less(a, b)),
  in: ([a, ...items]) => some(items.map((item) => equal(a, item))),
  between: ([a, low, high]) => every([not(less(a, low)), not(less(high, a))]),
  like: (values) => like(values, "su"),
  ilike: (values) => like(values, "sui"),
  case: (values) => choose(values, truthOf),
  "case of": ([subject, ...values]) => choose(values, (when) => equal(subject, when)),
  index: ([items, at]) =>
    Array.isArray(items) && Number.isInteger(numberOf(at)) ? (items.at(Number(at)) ?? null) : null,
  "is null": ([a]) => a === null,
  negate: (values) => compute(values, (a) => -a),
  "+": (values) => compute(values, plus),
  "-": (values) => compute(values, (a, b) => plus(a, -b)),
  "*": (values) => compute(values, times),
  "/": (values) => compute(values, (a, b) => a / b),
  "%": (values) => compute(values, (a, b) => a % b),
};

/** With the regular expressions that JavaScript reads as RE2 does. */
export const functions: Record<string, (values: unknown[]) => unknown> = {
  abs: (values) => compute(values, Math.abs),
  floor: (values) => compute(values, Math.floor),
  ceil: (values) => compute(values, Math.ceil),
  round: (values) =>
    compute(values, (a, digits = 0) => (Math.sign(a) * Math.round(times(Math.abs(a), 10 ** digits))) / 10 ** digits),
  least: (values) => extreme(values, less),
  greatest: (values) => extreme(values, (a, b) => less(b, a)),
  coalesce: (values) => values.find((value) => value !== null) ?? null,
  lower: ([a]) => textOf(a)?.toLowerCase() ?? null,
  upper: ([a]) => textOf(a)?.toUpperCase() ?? null,
  length: ([a]) => (Array.isArray(a) ? a.length : textOf(a) === null ? null : [...String(a)].length),
  hour: (values) => wallClock(values)?.getUTCHours() ?? null,
  weekday: (values) => finite((((wallClock(values)?.getUTCDay() ?? Number.NaN) + 6) % 7) + 1),
  date: (values) => wallClock(values)?.toISOString().split("T")[0] ?? null,
  distance_km: (values) => compute(values, distance),
  sqrt: (values) => compute(values, Math.sqrt),
  ln: (values) => compute(values, Math.log),
  log10: (values) => compute(values, Math.log10),
  exp: (values) => compute(values, Math.exp),
  pow: (values) => compute(values, Math.pow),
  if: (values) => choose(values, truthOf),
  nullif: ([a, b]) => (equal(a, b) ? null : a),
  contains: (values) => onText(values, (text, part) => text.includes(part)),
  starts_with: (values) => onText(values, (text, part) => text.startsWith(part)),
  ends_with: (values) => onText(values, (text, part) => text.endsWith(part)),
  trim: (values) => onText(values, (text) => text.trim()),
  concat: (values) => values.map((value) => textOf(value) ?? "").join(""),
  replace: (values) => onText(values, (text, old, by) => (old === "" ? text : text.replaceAll(old, () => by))),
  substr: ([a, ...positions]) =>
    onText([a], (text) =>
      onPositions(positions, [1, 0], (from, length) =>
        [...text]
          .slice(from - 1)
          .slice(0, length)
          .join(""),
      ),
    ),
  split_part: ([a, b, n]) =>
    onText([a, b], (text, mark) => onPositions([n], [1], (at) => (mark ? text.split(mark) : [text])[at - 1] ?? "")),
  regexp_matches: (values) => onText(values, (text, source) => new RegExp(source).test(text)),
  regexp_extract: ([a, b, group = 0]) =>
    onText([a, b], (text, source) => new RegExp(source).exec(text)?.[Number(group)] ?? null),
  in_network: ([address, ...ranges]) => some(ranges.map((range) => inNetwork(address, range))),
  has: ([items, value]) => itemsOf(items).some((item) => equal(item, value)),
};

const sum = (numbers: number[]): number => numbers.reduce(plus, 0);

function stddev(numbers: number[]): number {
  const mean = sum(numbers) / numbers.length;
  const squares = numbers.reduce((total, number) => total + (number - mean) ** 2, 0);
  return numbers.length < 2 ? Number.NaN : Math.sqrt(squares / (numbers.length - 1));
}

function percentile(numbers: number[], fraction: number): number {
  const rising = numbers.toSorted((a, b) => a - b);
  const at = fraction * (rising.length - 1);
  const [low = Number.NaN, high = low] = rising.slice(Math.floor(at));
  return low + (high - low) * (at % 1);
}

const ofNumbers = (apply: (numbers: number[], fraction: number) => number) => (values: unknown[], fraction: number) =>
  finite(
    apply(
      values.flatMap((value) => numberOf(value) ?? []),
      fraction,
    ),
  );

/** Each gets the values that are not null, in event order. */
export const aggregates: Record<string, (values: unknown[], fraction: number) => unknown> = {
  count: (values) => values.length,
  list: (values) => values.slice(0, 1000),
  first: (values) => values[0] ?? null,
  last: (values) => values.at(-1) ?? null,
  sum: ofNumbers(sum),
  avg: ofNumbers((numbers) => sum(numbers) / numbers.length),
  min: ofNumbers((numbers) => Math.min(...numbers)),
  max: ofNumbers((numbers) => Math.max(...numbers)),
  stddev: ofNumbers(stddev),
  median: ofNumbers(percentile),
  percentile: ofNumbers(percentile),
};
