/** The functions of the expression language. Where a number is taken or given, NaN stands for null. */
import { orderKeyOf, spellingOf } from "../values.ts";
import { wallTime } from "./zones.ts";

/** How a value is handed over: a number or NaN; its spelling or null; or as it was sent. */
export type Form = "number" | "text" | "value";

export interface Definition {
  readonly usage: string;
  readonly least: number;
  readonly most: number;
  /** The form of each argument. The last stands for any further ones. */
  readonly takes: readonly [Form, ...Form[]];
  readonly gives: "number" | "value";
  /** Gets one array if `most` is infinite. */
  readonly apply: (...args: never[]) => unknown;
}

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
  if (text === null) return Number.NaN;
  let characters = 0;
  for (let at = 0; at < text.length; at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1) characters++;
  return characters;
}

function distanceKm(lat1: number, lon1: number, lat2: number, lon2: number): number {
  const north = Math.sin(((lat2 - lat1) * radians) / 2) ** 2;
  const east = Math.sin(((lon2 - lon1) * radians) / 2) ** 2;
  const haversine = north + Math.cos(lat1 * radians) * Math.cos(lat2 * radians) * east;
  return 2 * earthRadiusKm * Math.asin(Math.sqrt(Math.max(0, Math.min(1, haversine))));
}

const modulo = (value: number, size: number): number => ((value % size) + size) % size;
const hour = (ts: number, zone?: string | null): number => modulo(Math.floor(wallTime(ts, zone) / 3_600_000), 24);
// The epoch fell on a Thursday.
const weekday = (ts: number, zone?: string | null): number =>
  modulo(Math.floor(wallTime(ts, zone) / 86_400_000) + 3, 7) + 1;

const numeric = { least: 1, most: 1, takes: ["number"], gives: "number" } as const;
const textual = { least: 1, most: 1, takes: ["text"], gives: "value" } as const;
const variadic = { least: 1, most: Number.POSITIVE_INFINITY, takes: ["value"], gives: "value" } as const;
const calendar = { least: 1, most: 2, takes: ["number", "text"], gives: "number" } as const;

const definitions = {
  abs: { ...numeric, usage: "abs(x)", apply: Math.abs },
  round: { ...numeric, most: 2, usage: "round(x) or round(x, digits)", apply: round },
  floor: { ...numeric, usage: "floor(x)", apply: Math.floor },
  ceil: { ...numeric, usage: "ceil(x)", apply: Math.ceil },
  least: { ...variadic, usage: "least(x, y, ...)", apply: (values: unknown[]) => extreme(values, -1) },
  greatest: { ...variadic, usage: "greatest(x, y, ...)", apply: (values: unknown[]) => extreme(values, 1) },
  coalesce: {
    ...variadic,
    usage: "coalesce(x, y, ...)",
    apply: (values: unknown[]) => values.find((value) => value !== null) ?? null,
  },
  lower: { ...textual, usage: "lower(text)", apply: (text: string | null) => text?.toLowerCase() ?? null },
  upper: { ...textual, usage: "upper(text)", apply: (text: string | null) => text?.toUpperCase() ?? null },
  length: { ...numeric, takes: ["value"], usage: "length(text)", apply: length },
  hour: { ...calendar, usage: "hour(ts) or hour(ts, 'Europe/Paris')", apply: hour },
  weekday: { ...calendar, usage: "weekday(ts) or weekday(ts, 'Europe/Paris')", apply: weekday },
  distance_km: { ...numeric, least: 4, most: 4, usage: "distance_km(lat1, lon1, lat2, lon2)", apply: distanceKm },
} satisfies Record<string, Definition>;

export type FunctionName = keyof typeof definitions;
export const functions: Readonly<Record<FunctionName, Definition>> = definitions;
export const functionNames: readonly string[] = Object.keys(functions);

export function isFunctionName(name: string): name is FunctionName {
  return functionNames.includes(name);
}

export function formOfArgument(name: FunctionName, index: number): Form {
  const { takes } = functions[name];
  return takes[Math.min(index, takes.length - 1)] ?? takes[0];
}

export const aggregateNames = ["count", "sum", "avg", "min", "max", "list"] as const;
export type AggregateName = (typeof aggregateNames)[number];
