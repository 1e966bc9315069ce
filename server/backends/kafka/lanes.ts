/**
 * A lane is the patterns whose events are spread by the same fields. They share their events, and on each partition one
 * runtime. Which partitions an event goes to is part of the stored format.
 */
import type { Key } from "../../../engine/query.ts";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import { restrictToKeys } from "../../../patterns/spread.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import { hashOf } from "./hash.ts";

export interface Lane {
  readonly name: string;
  readonly types: ReadonlySet<string>;
  readonly partitionsOf: (event: IdentifiedEvent) => readonly number[];
}

/** One partition, among how many. */
export interface Share {
  readonly partition: number;
  readonly partitions: number;
}

const partitionOf = (key: Key, partitions: number): number => hashOf(`${key}`) % partitions;

export function laneOf({ spread }: CompiledPattern): string {
  return spread?.signature ?? "[]";
}

/** Several only where steps of the event's type have a `by` of their own. The event is counted on the first. */
export function partitionsOf({ spread }: CompiledPattern, event: IdentifiedEvent, partitions: number): number[] {
  if (!spread) return [0];
  const keys = spread.keysOf(event);
  // An event without a key meets no other, but its id must still be known wherever a repeat of it lands.
  if (keys.length < 2) return [partitionOf(keys[0] ?? event.id, partitions)];
  return [...new Set(keys.map((key) => partitionOf(key, partitions)))];
}

/** The pattern as one partition runs it. It is the same object unless an event can go to several. */
export function forPartition(compiled: CompiledPattern, { partition, partitions }: Share): CompiledPattern {
  return restrictToKeys(compiled, (key) => partitionOf(key, partitions) === partition, `partition ${partition}`);
}

export function lanesOf(patterns: Iterable<CompiledPattern>, partitions: number): Lane[] {
  const lanes = new Map<string, Lane & { types: Set<string> }>();
  for (const pattern of patterns) {
    const name = laneOf(pattern);
    const lane = lanes.get(name) ?? {
      name,
      types: new Set(),
      partitionsOf: (event: IdentifiedEvent) => partitionsOf(pattern, event, partitions),
    };
    for (const type of pattern.types) lane.types.add(type);
    lanes.set(name, lane);
  }
  return [...lanes.values()];
}

/** What a cluster adds to a pattern's plan. The plan of one without a key already says that it lives on one partition. */
export function placementOf({ spread }: CompiledPattern, partitions: number): string[] {
  return spread ? [`Its events are spread over ${partitions} partitions by ${spread.fields.join(", ")}.`] : [];
}
