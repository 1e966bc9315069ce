/** Parquet's values -> those of JSON, with no digit of an id, an amount or a time lost. */
import { isUtf8 } from "node:buffer";
import type { ParquetParsers, SchemaElement } from "hyparquet";
import { exactNumber, parseJson } from "../json.ts";
import { refusal } from "../messages.ts";

type Read = (value: unknown) => unknown;

const perSecond = { MILLIS: 1000n, MICROS: 1_000_000n, NANOS: 1_000_000_000n };

/** A time that no calendar has, as databases write for "never", stays a count. */
function isoTime(count: bigint, unit: bigint): string {
  const fraction = ((count % unit) + unit) % unit;
  const date = new Date(Number((count - fraction) / unit) * 1000);
  if (Number.isNaN(date.getTime())) return String(count);
  const digits = String(unit + fraction).slice(1);
  return `${date.toISOString().slice(0, -5)}${fraction === 0n ? "" : `.${digits.replace(/(?:000)+$/, "")}`}Z`;
}

export const parsers: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (count) => isoTime(count, perSecond.MILLIS),
  timestampFromMicroseconds: (count) => isoTime(count, perSecond.MICROS),
  timestampFromNanoseconds: (count) => isoTime(count, perSecond.NANOS),
  dateFromDays: (days) => isoTime(BigInt(days) * 86_400_000n, perSecond.MILLIS).replace(/T.*/, ""),
  jsonFromBytes: (bytes) => bytes && parseJson(Buffer.from(bytes).toString()),
};

function plain(value: unknown, depthLeft: number): unknown {
  if (typeof value === "bigint") return exactNumber(String(value));
  if (typeof value === "number") return Number.isFinite(value) ? value : Number.isNaN(value) ? null : String(value);
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Uint8Array) return Buffer.from(value).toString(isUtf8(value) ? "utf8" : "hex");
  if (value instanceof Date) return value.toJSON();
  if (depthLeft <= 0) throw refusal("too_deep", "", "Objects and arrays nest deeper than maxEventDepth allows.");
  if (Array.isArray(value)) return value.map((item) => plain(item, depthLeft - 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item, depthLeft - 1)]));
}

function decimal(value: unknown, scale: number): unknown {
  const unscaled =
    value instanceof Uint8Array
      ? BigInt.asIntN(8 * value.length, BigInt(`0x0${Buffer.from(value).toString("hex")}`))
      : value;
  if (typeof unscaled !== "bigint" && typeof unscaled !== "number") return unscaled;
  const digits = String(unscaled)
    .replace("-", "")
    .padStart(scale + 1, "0");
  const point = digits.length - scale;
  return exactNumber(`${unscaled < 0 ? "-" : ""}${digits.slice(0, point)}.${digits.slice(point) || 0}`);
}

/** The shortest decimal that gives this 32-bit number: 10.1, not 10.100000381469727. */
function shortest(value: unknown): unknown {
  if (typeof value !== "number" || Number.isInteger(value)) return value;
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function correctionOf(element: SchemaElement): Read | undefined {
  const { type, logical_type: logical, converted_type: converted, scale = 0 } = element;
  if (type === "FLOAT") return shortest;
  if (converted === "DECIMAL" || logical?.type === "DECIMAL") {
    // The library would round it, so it is made to hand over the integer as it is stored.
    element.converted_type = undefined;
    element.logical_type = undefined;
    return (value) => decimal(value, logical?.type === "DECIMAL" ? logical.scale : scale);
  }
  // A time that is not stored as UTC names no zone, so that the option timeZone applies.
  if (logical?.type === "TIMESTAMP" && !logical.isAdjustedToUTC) {
    return (value) => (typeof value === "string" ? value.replace(/Z$/, "") : value);
  }
  if (logical?.type !== "TIME") return undefined;
  return (value) =>
    typeof value === "bigint" || typeof value === "number"
      ? isoTime(BigInt(value), perSecond[logical.unit]).slice(11, -1)
      : value;
}

/** May change `element`, so call it before the column is read. */
export function columnReader(element: SchemaElement, maxEventDepth: number): Read {
  const correct = element.repetition_type === "REPEATED" ? undefined : correctionOf(element);
  return (value) => plain(correct ? correct(value) : value, maxEventDepth - 1);
}
