/** Which patterns read each event type, and the shelf that keeps its events. A type that nobody reads has no route. */
import type { IdentifiedEvent } from "./events.ts";
import type { Kept } from "./output.ts";
import type { Batch, RunningPattern } from "./running.ts";
import { Shelf } from "./shelf.ts";

export interface Route {
  readonly shelf: Shelf;
  readonly readers: RunningPattern[];
}

export type Routes = ReadonlyMap<string, Route>;

/** Reuses the shelves whose types are still read. The caller must then set their horizons. */
export function routesOf(patterns: Iterable<RunningPattern>, shelves: readonly Shelf[], nextArrival: number): Routes {
  const known = new Map(shelves.map((shelf) => [shelf.state.type, shelf]));
  const routes = new Map<string, Route>();
  for (const pattern of patterns) {
    for (const type of pattern.compiled.types) {
      const shelf = known.get(type) ?? new Shelf({ type, since: nextArrival, floors: [] });
      const route = routes.get(type) ?? { shelf, readers: [] };
      route.readers.push(pattern);
      routes.set(type, route);
    }
  }
  return routes;
}

export function horizonOf({ readers }: Route): number {
  let horizon = Number.POSITIVE_INFINITY;
  for (const reader of readers) horizon = Math.min(horizon, reader.horizon);
  return horizon;
}

export function batchOf(kept: readonly Kept[]): Batch {
  return { events: kept.map(({ event }) => event), arrivals: kept.map(({ arrival }) => arrival) };
}

/** Gives each pattern the events of its types. Patterns that get the events of one type share their batch. */
export function distribute(routes: Routes, events: IdentifiedEvent[], first: number): Map<RunningPattern, Batch> {
  const byType = new Map<string, Batch>();
  let type: string | undefined;
  let batch: Batch | undefined;
  let arrival = first;
  for (const event of events) {
    if (!batch || event.type !== type) {
      type = event.type;
      batch = byType.get(type) ?? { events: [], arrivals: [] };
      byType.set(type, batch);
    }
    batch.events.push(event);
    batch.arrivals.push(arrival++);
  }

  const batches = new Map<RunningPattern, Batch>();
  for (const [type, batch] of byType) {
    for (const reader of routes.get(type)?.readers ?? []) {
      const other = batches.get(reader);
      batches.set(reader, other ? merge(other, batch) : batch);
    }
  }
  return batches;
}

function merge(left: Batch, right: Batch): Batch {
  const merged: Batch = { events: [], arrivals: [] };
  const end = Number.POSITIVE_INFINITY;
  for (let l = 0, r = 0; ; ) {
    const leftArrival = left.arrivals[l] ?? end;
    const rightArrival = right.arrivals[r] ?? end;
    const event = leftArrival < rightArrival ? left.events[l++] : right.events[r++];
    if (!event) return merged;
    merged.events.push(event);
    merged.arrivals.push(Math.min(leftArrival, rightArrival));
  }
}
