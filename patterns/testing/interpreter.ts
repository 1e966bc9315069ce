/**
 * The meaning of an expression, by walking its syntax. It shares only the parser with the compiler, so that each can
 * be checked against the other. Slow on purpose: nothing here is prepared, specialised or remembered.
 */
import { isDeepStrictEqual } from "node:util";
import type { Event } from "../../engine/query.ts";
import type { Invocation, Name, Operation, Syntax } from "../expression/tree.ts";

/** The event of each single step and the events of each set step, by the step's name. */
export type Bound = Map<string, Event | readonly Event[]>;

type Truth = boolean | null;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const finite = (value: number): number | null => (Number.isFinite(value) ? value + 0 : null);

export function fieldOf(holder: unknown, name: string): unknown {
  if (!isRecord(holder)) return null;
  if (Object.hasOwn(holder, name)) return holder[name] ?? null;
  const similar = Object.keys(holder).find((key) => key.trim().toLowerCase() === name.trim().toLowerCase());
  return similar === undefined ? null : (holder[similar] ?? null);
}

/** Booleans and numeric text as their numbers, at any depth. */
export function comparable(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "boolean") return finite(Number(value));
  if (Array.isArray(value)) return value.map(comparable);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, comparable(one)]));
  if (typeof value !== "string" || !/^-?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i.test(value)) return value;
  const isCode = /^-?0\d|^-?\d+e\d/i.test(value) || (/^-?\d+$/.test(value) && Math.abs(Number(value)) >= 2 ** 53);
  return isCode ? value : (finite(Number(value)) ?? value);
}

function numberOf(value: unknown): number | null {
  const plain = comparable(value);
  return typeof plain === "number" ? plain : null;
}

const textOf = (value: unknown): string | null => (typeof value === "object" ? null : String(value));
const truthOf = (value: unknown): Truth => (numberOf(value) === null ? null : numberOf(value) !== 0);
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

function like(text: string | null, pattern: string | null): Truth {
  if (text === null || pattern === null) return null;
  const parts = [...pattern].map((c) =>
    c === "%" ? ".*" : c === "_" ? "." : `\\u{${c.codePointAt(0)?.toString(16)}}`,
  );
  return new RegExp(`^${parts.join("")}$`, "su").test(text);
}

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

const operators: Record<Operation<Syntax>["operator"], (values: unknown[]) => unknown> = {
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
  like: ([a, b]) => like(textOf(a), textOf(b)),
  "is null": ([a]) => a === null,
  negate: (values) => compute(values, (a) => -a),
  "+": (values) => compute(values, (a, b) => a + b),
  "-": (values) => compute(values, (a, b) => a - b),
  "*": (values) => compute(values, (a, b) => a * b),
  "/": (values) => compute(values, (a, b) => a / b),
  "%": (values) => compute(values, (a, b) => a % b),
};

/** Without time zones, and without the digits of `round`. */
const functions: Record<string, (values: unknown[]) => unknown> = {
  abs: (values) => compute(values, Math.abs),
  floor: (values) => compute(values, Math.floor),
  ceil: (values) => compute(values, Math.ceil),
  round: (values) => compute(values, (a) => Math.sign(a) * Math.round(Math.abs(a))),
  least: (values) => extreme(values, less),
  greatest: (values) => extreme(values, (a, b) => less(b, a)),
  coalesce: (values) => values.find((value) => value !== null) ?? null,
  lower: ([a]) => textOf(a)?.toLowerCase() ?? null,
  upper: ([a]) => textOf(a)?.toUpperCase() ?? null,
  length: ([a]) => (Array.isArray(a) ? a.length : textOf(a) === null ? null : [...String(a)].length),
  hour: (values) => compute(values, (ts) => new Date(Math.floor(ts)).getUTCHours()),
  weekday: (values) => compute(values, (ts) => ((new Date(Math.floor(ts)).getUTCDay() + 6) % 7) + 1),
  distance_km: (values) => compute(values, distance),
};

export function namesIn(node: Syntax): Name[] {
  return node.kind === "name" ? [node] : node.kind === "literal" ? [] : node.args.flatMap(namesIn);
}

function aggregate({ name, distinct, args: [arg] }: Invocation, bound: Bound): unknown {
  const step = (arg && namesIn(arg)[0]?.path[0]) ?? "";
  const members = bound.get(step);
  if (!arg || !Array.isArray(members)) throw new Error(`${name} reads no set.`);
  if (arg.kind === "name" && arg.path.length === 1) return members.length;
  const values = members.map((member) => interpret(arg, new Map([[step, member]]))).filter((value) => value !== null);
  const numbers = values.map(numberOf).filter((number) => number !== null);
  const sum = numbers.reduce((total, number) => total + number, 0);
  if (distinct) return new Set(values.map((value) => JSON.stringify(comparable(value)))).size;
  if (name === "count") return values.length;
  if (name === "list") return values.slice(0, 1000);
  if (name === "sum") return sum;
  return finite(name === "avg" ? sum / numbers.length : name === "min" ? Math.min(...numbers) : Math.max(...numbers));
}

/** `own` names the step whose `where` this is. */
export function interpret(node: Syntax, bound: Bound, own = ""): unknown {
  if (node.kind === "literal") return node.value;
  if (node.kind === "name") {
    const qualified = node.path.length > 1 && bound.has(node.path[0]);
    return node.path.slice(qualified ? 1 : 0).reduce(fieldOf, bound.get(qualified ? node.path[0] : own));
  }
  const apply = node.kind === "operation" ? operators[node.operator] : functions[node.name];
  if (node.kind === "invocation" && !apply) return aggregate(node, bound);
  return apply?.(node.args.map((arg) => interpret(arg, bound, own)));
}

export function holds(condition: Syntax, bound: Bound, own?: string): boolean {
  return truthOf(interpret(condition, bound, own)) === true;
}
