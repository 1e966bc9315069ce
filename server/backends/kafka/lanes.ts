/**
 * A lane is the patterns that have the same `by`. They share their events, which are spread over the partitions by
 * those fields. Which partition an event goes to is part of the stored format.
 */
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import { hashOf } from "./hash.ts";

export interface Lane {
  readonly name: string;
  readonly types: ReadonlySet<string>;
  readonly partitionOf: (event: IdentifiedEvent) => number;
}

export function laneOf({ spread }: CompiledPattern): string {
  return spread?.signature ?? "[]";
}

export function lanesOf(patterns: Iterable<CompiledPattern>, partitions: number): Lane[] {
  const lanes = new Map<string, Lane & { types: Set<string> }>();
  for (const pattern of patterns) {
    const name = laneOf(pattern);
    const key = pattern.spread?.keysOf;
    // An event without a key matches nothing, but its id must still be known wherever a repeat of it lands.
    const partitionOf: Lane["partitionOf"] = key
      ? (event) => hashOf(`${key(event)[0] ?? event.id}`) % partitions
      : () => 0;
    const lane = lanes.get(name) ?? { name, types: new Set(), partitionOf };
    for (const type of pattern.types) lane.types.add(type);
    lanes.set(name, lane);
  }
  return [...lanes.values()];
}

/** What a cluster adds to a pattern's plan. The plan of one without `by` already says that it lives on one partition. */
export function placementOf({ spread: partition }: CompiledPattern, partitions: number): string[] {
  return partition ? [`Its events are spread over ${partitions} partitions by ${partition.fields.join(", ")}.`] : [];
}
