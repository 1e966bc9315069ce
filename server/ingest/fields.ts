/** Finds the fields that hold an event's type, time and id, whatever their letter case. */
import { isRecord } from "../../patterns/expression/lookup.ts";

export type Fields = Record<string, unknown>;

const space = 0x20;

export const timeNames = ["ts", "timestamp", "time"];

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

/** The value of the field that an option names: exactly, in another letter case, or as a path such as `meta.created`. */
export function valueAt(record: Fields, name: string): unknown {
  const key = Object.hasOwn(record, name) ? name : keyLike(record, fold(name));
  if (key !== undefined) return record[key];
  const dot = name.indexOf(".");
  const inner = dot > 0 ? valueAt(record, name.slice(0, dot)) : undefined;
  return isRecord(inner) ? valueAt(inner, name.slice(dot + 1)) : undefined;
}

export function isBlank(value: unknown): value is null | undefined | "" {
  return value === undefined || value === null || value === "";
}

/** The value under one of the standard names, in any letter case. */
export function standardValue(record: Fields, name: string): unknown {
  const key = keyLike(record, name);
  return key === undefined ? undefined : record[key];
}

export function standardTime(record: Fields): unknown {
  for (const name of timeNames) {
    const value = standardValue(record, name);
    if (!isBlank(value)) return value;
  }
  return undefined;
}

/** An export may keep the day in one column and the time of day in another. */
export function withDate(record: Fields, time: unknown): unknown {
  if (typeof time !== "string" || (time[1] !== ":" && time[2] !== ":")) return time;
  const date = standardValue(record, "date");
  return typeof date === "string" || typeof date === "number" ? `${date} ${time}` : time;
}

export function listFields(record: Fields): string {
  const names = Object.keys(record);
  const shown = names.slice(0, 12).map((name) => JSON.stringify(name.slice(0, 40)));
  return names.length === 0
    ? "It has no fields."
    : `Its fields are ${shown.join(", ")}${names.length > 12 ? ", …" : "."}`;
}
