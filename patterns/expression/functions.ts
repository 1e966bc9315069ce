/** The functions of the expression language. Where a number is taken or given, NaN stands for null. */
import { type Network, networkHolds, parseAddress } from "../addresses.ts";
import { keyOf, orderKeyOf, spellingOf } from "../values.ts";
import type { Kind } from "./kinds.ts";
import { memo } from "./memo.ts";
import type { FunctionName } from "./names.ts";
import { characterCount, concat, regexpExtract, regexpMatches, replace, splitPart, substr } from "./text.ts";
import { wallTime } from "./zones.ts";

/**
 * How a value is handed over. `number`: a number or NaN. `text` and `zone`: its spelling or null. `value`: as it was
 * sent. `condition`: whether it is true. `regexp`: compiled. `network`: parsed, or undefined.
 */
export type Form = "number" | "text" | "zone" | "value" | "condition" | "regexp" | "network";

export interface Definition {
  readonly least: number;
  readonly most: number;
  /** The form of each argument. The last stands for any further ones. */
  readonly takes: readonly [Form, ...Form[]];
  readonly gives: Kind;
  /** If `most` is infinite, it gets the arguments of the last form as one array. */
  readonly apply: (...args: never[]) => unknown;
}

type Text = string | null;

const day = 86_400_000;
const earthRadiusKm = 6371.0088;
const radians = Math.PI / 180;

function round(value: number, digits = 0): number {
  const places = Math.trunc(digits);
  const scale = 10 ** Math.min(Math.abs(places), 308);
  let scaled = places < 0 ? Math.abs(value) / scale : Math.abs(value) * scale;
  if (scaled >= 2 ** 52) return value;
  // In binary, 1.005 * 100 falls just short of the half that its writer meant.
  if (places !== 0 && scaled < 1e14 && Math.abs((scaled % 1) - 0.5) < 0.01) scaled = Number(scaled.toPrecision(15));
  return Math.sign(value) * (places < 0 ? Math.round(scaled) * scale : Math.round(scaled) / scale);
}

/** Null if any two of the values have no order. */
function extreme(values: readonly unknown[], sign: 1 | -1): unknown {
  let best: number | string | null = null;
  for (const value of values) {
    if (value === null) continue;
    const key = orderKeyOf(value);
    if (key === null || (best !== null && typeof key !== typeof best)) return null;
    const candidate = typeof key === "number" ? key : String(value);
    if (best === null || (sign === 1 ? candidate > best : candidate < best)) best = candidate;
  }
  return best;
}

function length(value: unknown): number {
  if (Array.isArray(value)) return value.length;
  const text = spellingOf(value);
  return text === null ? Number.NaN : characterCount(text);
}

function has(items: unknown, value: unknown): boolean {
  const key = keyOf(value);
  if (key === null) return false;
  if (!Array.isArray(items)) return keyOf(items) === key;
  for (const item of items) if (keyOf(item) === key) return true;
  return false;
}

/** As `or` would join the ranges: one that cannot be read makes a miss null. */
function inNetwork(text: Text, networks: readonly (Network | undefined)[]): boolean | null {
  const address = text === null ? undefined : parseAddress(text);
  if (address === undefined) return null;
  for (const network of networks) if (network && networkHolds(network, address)) return true;
  return networks.includes(undefined) ? null : false;
}

function distanceKm(lat1: number, lon1: number, lat2: number, lon2: number): number {
  const north = Math.sin(((lat2 - lat1) * radians) / 2) ** 2;
  const east = Math.sin(((lon2 - lon1) * radians) / 2) ** 2;
  const haversine = north + Math.cos(lat1 * radians) * Math.cos(lat2 * radians) * east;
  return 2 * earthRadiusKm * Math.asin(Math.sqrt(Math.max(0, Math.min(1, haversine))));
}

const modulo = (value: number, size: number): number => ((value % size) + size) % size;
const hour = (ts: number, zone?: Text): number => modulo(Math.floor(wallTime(ts, zone) / 3_600_000), 24);
// The epoch fell on a Thursday.
const weekday = (ts: number, zone?: Text): number => modulo(Math.floor(wallTime(ts, zone) / day) + 3, 7) + 1;
const dateOfDay = memo(4096, (days: number) => new Date(days * day).toISOString().slice(0, -"T00:00:00.000Z".length));

function date(ts: number, zone?: Text): Text {
  const days = Math.floor(wallTime(ts, zone) / day);
  return Number.isNaN(days) ? null : dateOfDay(days);
}

const numeric = { least: 1, most: 1, takes: ["number"], gives: "number" } as const;
const textual = { least: 1, most: 1, takes: ["text"], gives: "any" } as const;
const variadic = { least: 1, most: Number.POSITIVE_INFINITY, takes: ["value"], gives: "any" } as const;
const calendar = { least: 1, most: 2, takes: ["number", "zone"], gives: "number" } as const;
const pair = { least: 2, most: 2, takes: ["value"], gives: "any" } as const;
const search = { ...pair, takes: ["text"], gives: "truth" } as const;

export const functions: Readonly<Record<FunctionName, Definition>> = {
  abs: { ...numeric, apply: Math.abs },
  round: { ...numeric, most: 2, apply: round },
  floor: { ...numeric, apply: Math.floor },
  ceil: { ...numeric, apply: Math.ceil },
  sqrt: { ...numeric, apply: Math.sqrt },
  ln: { ...numeric, apply: Math.log },
  log10: { ...numeric, apply: Math.log10 },
  exp: { ...numeric, apply: Math.exp },
  pow: { ...numeric, least: 2, most: 2, apply: (x: number, power: number) => (Number.isNaN(x) ? x : x ** power) },
  distance_km: { ...numeric, least: 4, most: 4, apply: distanceKm },

  least: { ...variadic, apply: (values: unknown[]) => extreme(values, -1) },
  greatest: { ...variadic, apply: (values: unknown[]) => extreme(values, 1) },
  coalesce: { ...variadic, apply: (values: unknown[]) => values.find((value) => value !== null) ?? null },
  nullif: { ...pair, apply: (x: unknown, y: unknown) => (keyOf(x) === keyOf(y) ? null : x) },
  if: {
    least: 3,
    most: 3,
    takes: ["condition", "value"],
    gives: "any",
    apply: (holds: boolean, x: unknown, y: unknown) => (holds ? x : y),
  },

  lower: { ...textual, apply: (text: Text) => text?.toLowerCase() ?? null },
  upper: { ...textual, apply: (text: Text) => text?.toUpperCase() ?? null },
  trim: { ...textual, apply: (text: Text) => text?.trim() ?? null },
  length: { ...numeric, takes: ["value"], apply: length },
  contains: { ...search, apply: (text: Text, part: Text) => (part === null ? null : (text?.includes(part) ?? null)) },
  starts_with: {
    ...search,
    apply: (text: Text, part: Text) => (part === null ? null : (text?.startsWith(part) ?? null)),
  },
  ends_with: { ...search, apply: (text: Text, part: Text) => (part === null ? null : (text?.endsWith(part) ?? null)) },
  substr: { ...pair, most: 3, takes: ["text", "number"], apply: substr },
  split_part: { ...textual, least: 3, most: 3, takes: ["text", "text", "number"], apply: splitPart },
  concat: { ...variadic, takes: ["text"], apply: concat },
  replace: { ...textual, least: 3, most: 3, apply: replace },
  regexp_matches: { ...search, takes: ["text", "regexp"], apply: regexpMatches },
  regexp_extract: { ...pair, most: 3, takes: ["text", "regexp", "number"], apply: regexpExtract },

  hour: { ...calendar, apply: hour },
  weekday: { ...calendar, apply: weekday },
  date: { ...calendar, gives: "any", apply: date },

  in_network: { ...variadic, least: 2, takes: ["text", "network"], gives: "truth", apply: inNetwork },
  has: { ...pair, gives: "truth", apply: has },
};

export function formOfArgument(name: FunctionName, index: number): Form {
  const { takes } = functions[name];
  return takes[Math.min(index, takes.length - 1)] ?? takes[0];
}
