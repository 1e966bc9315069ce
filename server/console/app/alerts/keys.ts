/** The accounts, cards and addresses that an alert concerns. */
import type { Alert, Pattern } from "thetawatch/client";
import { fieldOf } from "../language/fields.ts";
import { lastStepOf, listOf, stepsOf } from "../language/pattern.ts";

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

/**
 * The rule's own key comes first. Steps may know it under several names, as when one account is `to` in what it
 * receives and `from` in what it sends. Each of those names then has that account, and not the event's other party.
 */
export function withRuleKey(keys: readonly Key[], pattern: Pattern): Key[] {
  const values = new Map(keys);
  const last = lastStepOf(pattern);
  if (last === undefined) return [...keys];
  const own = listOf(last.by ?? pattern.by);
  const named = [last, ...stepsOf(pattern)].flatMap(({ by = pattern.by }) =>
    listOf(by).flatMap((field, at): Key[] => {
      const value = values.get(own[at] ?? "");
      return value === undefined ? [] : [[field, value]];
    }),
  );
  return [...named, ...keys].filter(([field], at, all) => all.findIndex(([other]) => other === field) === at);
}
