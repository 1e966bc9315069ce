/** Which rules the list shows, and in what order. */
import type { PatternSummary } from "thetawatch/client";
import { compareNames } from "../format.ts";
import type { Query } from "../state/route.ts";

/** Microseconds for each event of its types. */
export function costOf({ stats }: PatternSummary): number | undefined {
  return stats.events === 0 ? undefined : (1000 * stats.busyMs) / stats.events;
}

/** The largest comes first. */
const measures: ReadonlyMap<string, (rule: PatternSummary) => number> = new Map([
  ["matches", ({ stats }: PatternSummary) => stats.totals.matches],
  ["fired", ({ stats }) => stats.lastMatchTs ?? -Number.MAX_VALUE],
  ["cost", (rule) => costOf(rule) ?? -1],
]);

export function findRules(
  rules: readonly PatternSummary[],
  { search = "", tag, status, sort = "name", reverse }: Query,
): PatternSummary[] {
  const words = search.toLowerCase().split(/\s+/);
  const found = rules.filter((rule) => {
    const { name, description, tags, types, fields, keyFields, tables } = rule;
    const text = [name, description, ...tags, ...types, ...fields, ...keyFields, ...tables.map((table) => `@${table}`)]
      .join(" ")
      .toLowerCase();
    return (
      (!tag || tags.includes(tag)) && (!status || rule.status === status) && words.every((word) => text.includes(word))
    );
  });
  const measure = measures.get(sort) ?? (() => 0);
  found.sort((a, b) => measure(b) - measure(a) || compareNames(a.name, b.name));
  return reverse ? found.reverse() : found;
}
