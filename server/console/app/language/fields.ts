/** Reads an event's fields as a rule does. */
import { isRecord } from "../format.ts";
import { pathOf } from "./words.ts";

export const folded = (name: string): string => name.trim().toLowerCase();

export function own(record: unknown, name: string): unknown {
  return isRecord(record) && Object.hasOwn(record, name) ? record[name] : undefined;
}

/** Under its exact name, or else in any letter case. */
function memberOf(holder: unknown, name: string): unknown {
  if (!isRecord(holder)) return undefined;
  return own(holder, name) ?? Object.entries(holder).find(([key]) => folded(key) === folded(name))?.[1];
}

/** A nested field, or else a key that is spelt with the dots. */
export function fieldAt(event: unknown, path: readonly string[]): unknown {
  return path.reduce(memberOf, event) ?? memberOf(event, path.join("."));
}

export const fieldOf = (event: unknown, name: string): unknown => fieldAt(event, pathOf(name));
