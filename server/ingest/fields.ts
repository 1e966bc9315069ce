/** Finds the fields that hold an event's type, time and id, whatever their letter case. */
import { fieldFinder, isRecord } from "../../patterns/expression/lookup.ts";
import { option, show } from "./messages.ts";

export type Fields = Record<string, unknown>;

const space = 0x20;

const timeNames = ["ts", "timestamp", "time", "@timestamp"];

export function fold(name: string): string {
  return name.trim().toLowerCase();
}

/** The record's own key that spells `folded` in any letter case, with or without spaces around it. */
export function keyLike(record: Fields, folded: string): string | undefined {
  const initial = folded.charCodeAt(0) | space;
  for (const key in record) {
    // Most keys differ in their first letter, which is far cheaper to compare than to fold.
    const first = key.charCodeAt(0);
    const mayFit = key.length >= folded.length && ((first | space) === initial || first <= space || first > 0x7f);
    if (mayFit && (key === folded || fold(key) === folded)) return key;
  }
  return undefined;
}

/** The record's own key for a name that an option gives: spelt exactly, or in another letter case. */
export function keyOf(record: Fields, name: string): string | undefined {
  return Object.hasOwn(record, name) ? name : keyLike(record, fold(name));
}

export interface NamedField {
  readonly name: string;
  /** Undefined if the record has no such field. */
  readonly find: (record: unknown) => unknown;
}

/** A field that an option names. It is found as a pattern would find it: `meta.created` is a path, or else one key. */
export function namedField(name: string): NamedField {
  return { name, find: fieldFinder(name.split(".")) };
}

export function isBlank(value: unknown): value is null | undefined | "" {
  return value === undefined || value === null || value === "";
}

/** The value under one of the standard names, in any letter case. */
export function standardValue(record: Fields, name: string): unknown {
  const key = keyLike(record, name);
  return key === undefined ? undefined : record[key];
}

/** The first standard field that holds a time, or else the first that is there but blank. */
export function standardTimeKey(record: Fields): string | undefined {
  let blank: string | undefined;
  for (const name of timeNames) {
    const key = keyLike(record, name);
    if (key !== undefined && !isBlank(record[key])) return key;
    blank ??= key;
  }
  return blank;
}

/** Makes empty records in which any of these names can be set, `__proto__` too. */
export function blankRecords(names: readonly string[]): () => Fields {
  // Not copies of one blank record: V8 gives each copy a shape of its own once a field is added, which is far slower.
  return names.includes("__proto__") ? () => Object.fromEntries([["__proto__", null]]) : () => ({});
}

function wrappedPath(value: unknown, depthLeft: number): string | undefined {
  if (!isRecord(value) || depthLeft === 0) return undefined;
  for (const [key, inner] of Object.entries(value)) {
    if (Array.isArray(inner) && isRecord(inner[0])) return key;
    const path = wrappedPath(inner, depthLeft - 1);
    if (path !== undefined) return `${key}.${path}`;
  }
  return undefined;
}

/** A sentence to add to a message, if the record could be a page that wraps the real records. */
export function wrappedHint(record: unknown): string {
  const path = wrappedPath(record, 3);
  return path === undefined
    ? ""
    : ` If the records are those in the array ${show(path)}, name it with ${option("records")}.`;
}

export function listFields(record: Fields): string {
  const names = Object.keys(record);
  const shown = names.slice(0, 12).map((name) => JSON.stringify(name.slice(0, 40)));
  return names.length === 0
    ? "It has no fields."
    : `Its fields are ${shown.join(", ")}${names.length > 12 ? ", …" : "."}${wrappedHint(record)}`;
}
