/** What a row of a table is, what it costs, and how a plain value becomes one. */
import type { Key } from "../../engine/query.ts";
import { quote } from "../../patterns/errors.ts";
import { didYouMean } from "../../patterns/suggest.ts";
import { orderKeyOf } from "../../patterns/values.ts";

/** A key as it was sent. Two keys are the same if `=` says so: `7` and `"7"` are. */
export type RowKey = string | number | boolean;
/** The whole row as it was sent, with its key field. Empty for a bare key. */
export type Fields = Readonly<Record<string, unknown>>;

export interface TableRow {
  readonly key: RowKey;
  readonly fields: Fields;
}

/** A row to put, or without `fields` a key to remove. */
export interface RowChange {
  readonly key: RowKey;
  readonly fields: Fields | undefined;
}

/** Shared by all bare keys. */
export const noFields: Fields = Object.freeze({});

/** Rows that cannot be a table, or a change that cannot be made. Nothing was changed. */
export class TableError extends Error {
  override readonly name = "TableError";

  constructor(
    readonly kind: "invalid" | "tooLarge" | "noTable",
    message: string,
  ) {
    super(message);
  }
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** What a key is compared by. */
export function comparedKey(key: RowKey): Key {
  const compared = orderKeyOf(key);
  if (compared === null) throw new TableError("invalid", `${key} cannot be a key.`);
  return compared;
}

/** An object is a row whose key is in `keyField`. A text, a number or a boolean is a bare key. `place` is for errors. */
export function rowOf(value: unknown, keyField: string | undefined, place: () => string): TableRow {
  const key = isFields(value) ? (keyField === undefined ? undefined : fieldOf(value, keyField)) : value;
  const fields = isFields(value) ? value : noFields;
  if (typeof key === "bigint") return { key: String(key), fields };
  if (typeof key === "string" || typeof key === "boolean" || (typeof key === "number" && Number.isFinite(key))) {
    return { key, fields };
  }
  if (key !== undefined && key !== null) {
    const found = Array.isArray(key) ? "an array" : typeof key === "number" ? key : `of type ${typeof key}`;
    throw new TableError("invalid", `${place()}: the key is ${found}. A key must be a text, a number or a boolean.`);
  }
  if (keyField === undefined || !isFields(value)) throw new TableError("invalid", `${place()} has no key.`);
  const hint = key === null ? "" : didYouMean(keyField, Object.keys(value));
  throw new TableError("invalid", `${place()} has no value in the key field ${quote(keyField)}.${hint}`);
}

/** One row that is put under a key of its own. Its key field is filled in, and must not hold another key. */
export function rowWithKey(key: RowKey, fields: Fields | undefined, keyField: string | undefined): TableRow {
  if (fields === undefined) return { key, fields: noFields };
  if (keyField === undefined) return { key, fields };
  const own = fieldOf(fields, keyField) ?? null;
  if (own === null) return { key, fields: Object.assign({ [keyField]: key, ...fields }, { [keyField]: key }) };
  if (orderKeyOf(own) === comparedKey(key)) return rowOf(fields, keyField, () => "The row");
  throw new TableError("invalid", `The row's key field ${quote(keyField)} must be ${quote(String(key))}, or left out.`);
}

function fieldOf(fields: Fields, name: string): unknown {
  if (!name.includes(".")) return ownField(fields, name);
  return name.split(".").reduce(ownField, fields) ?? ownField(fields, name);
}

function ownField(value: unknown, name: string): unknown {
  return isFields(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** An entry in a `Map` and in two arrays, with their spare room. */
const indexBytes = 56;
const deepest = 64;

/** An estimate of the memory that a row takes. */
export function bytesOfRow(key: RowKey, fields: Fields): number {
  // A key that came out of its fields is the same string.
  return indexBytes + (fields === noFields ? bytesOf(key, 0) : bytesOf(fields, 0));
}

function bytesOf(value: unknown, depth: number): number {
  if (typeof value === "string") return 20 + value.length;
  if (typeof value === "number") return (value | 0) === value ? 0 : 16;
  if (typeof value !== "object" || value === null) return 0;
  if (depth === deepest) throw new TableError("invalid", `A row is nested more than ${deepest} levels deep.`);
  let bytes = 40;
  for (const member of Object.values(value)) bytes += 8 + bytesOf(member, depth + 1);
  return bytes;
}
