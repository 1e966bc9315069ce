/** The accounts, cards and addresses that an alert concerns. */
import type { Alert } from "thetawatch/client";
import { fieldOf } from "../language/fields.ts";

export type Key = readonly [field: string, value: string];

/** As text, which is how a search names it. Undefined if it is missing, or is no plain value. */
export function keyOf({ event, keys, match }: Alert, field: string): Key | undefined {
  const value = fieldOf(keys, field) ?? fieldOf(event ?? match, field);
  return value === undefined || typeof value === "object" ? undefined : [field, String(value)];
}

/** Those of its own rule first, then those that other rules use. */
export function keysOf(alert: Alert, keyFields: readonly string[]): Key[] {
  return [...new Set([...Object.keys(alert.keys), ...keyFields])]
    .map((field) => keyOf(alert, field))
    .filter((key) => key !== undefined);
}
