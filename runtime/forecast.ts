/** What a request would do to the number of events kept, worked out without changing anything. */
import type { IdentifiedEvent } from "./events.ts";
import type { Routes } from "./routes.ts";
import type { RunningPattern } from "./running.ts";

/** For each type that is read: the events that would be added, less those that would expire. Errs on the high side. */
export function growthByType(routes: Routes, events: readonly IdentifiedEvent[]): Map<string, number> {
  const latest = new Map<string, number>();
  for (const { type, id, ts } of events) {
    if (routes.get(type)?.shelf.find(id) === undefined) latest.set(type, ts);
  }
  const horizonAfter = ({ compiled, horizon }: RunningPattern): number =>
    compiled.types.reduce(
      (highest, type) => Math.max(highest, (latest.get(type) ?? Number.NEGATIVE_INFINITY) - compiled.retention),
      horizon,
    );

  const horizons = new Map<string, number>();
  const growth = new Map<string, number>();
  for (const [type, { shelf, readers }] of routes) {
    const horizon = Math.min(...readers.map(horizonAfter));
    horizons.set(type, horizon);
    growth.set(type, -shelf.countBefore(horizon));
  }
  for (const { type, id, ts } of events) {
    const horizon = horizons.get(type);
    if (horizon === undefined || ts < horizon || routes.get(type)?.shelf.find(id)) continue;
    growth.set(type, (growth.get(type) ?? 0) + 1);
  }
  return growth;
}
