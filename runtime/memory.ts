/** Who holds the memory, and what a request would do to it. Nothing here changes anything. */
import type { Key } from "../engine/query.ts";
import type { IdentifiedEvent } from "./events.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { PatternSet } from "./pattern-set.ts";

export interface Largest {
  /** Of the patterns that share the most events, the one for which they are kept. */
  readonly pattern?: { readonly name: string; readonly events: number };
  readonly key?: {
    readonly fields: readonly string[];
    readonly values: readonly (Key | null)[];
    readonly events: number;
  };
}

/** Costs a visit to each pattern and each key. */
export function largestOf({ started }: PatternSet, { engine }: KeptEvents): Largest {
  const [pattern] = started.toSorted((a, b) => b.held - a.held || b.compiled.retention - a.compiled.retention || 0);
  const keyed = new Set(
    [...engine.pool.stepIndexes.values()].flatMap(({ index }) => (index.parts.length > 0 ? index : [])),
  );
  const keys = [...keyed].map((index) => {
    const history = index.longest();
    const [events, tuple] = [index.histories.size(history), index.histories.last(history)];
    return {
      fields: index.parts.map(({ text }) => text),
      values: events > 0 ? index.parts.map(({ of }) => of(tuple)) : [],
      events,
    };
  });
  const [key] = keys.filter(({ events }) => events > 0).sort((a, b) => b.events - a.events);
  return { ...(pattern && { pattern: { name: pattern.name, events: pattern.held } }), ...(key && { key }) };
}

/** For each type that is read: the events that would be added, less those that would expire. Errs on the high side. */
export function growthByType(
  { routes }: PatternSet,
  kept: KeptEvents,
  events: readonly IdentifiedEvent[],
): Map<string, number> {
  const fresh = events.filter(({ type, id }) => {
    const route = routes.get(type);
    return route !== undefined && kept.find(route, id) === 0;
  });
  const latest = new Map(fresh.map(({ type, ts }) => [type, ts]));
  const horizons = new Map<string, number>();
  const growth = new Map<string, number>();
  for (const [type, { clocks, relation }] of routes) {
    const after = clocks.map(({ time, patterns, longestRetention }) => {
      const times = patterns[0]?.compiled.types.map((read) => latest.get(read) ?? time) ?? [];
      return Math.max(time, ...times) - longestRetention;
    });
    horizons.set(type, Math.min(...after));
    growth.set(type, -kept.countBefore(relation, Math.min(...after)));
  }
  for (const { type, ts } of fresh) if (ts >= (horizons.get(type) ?? ts)) growth.set(type, (growth.get(type) ?? 0) + 1);
  return growth;
}
