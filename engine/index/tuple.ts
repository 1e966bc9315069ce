/** An event as the indexes hold it. One tuple serves every step that the event fits. */
import type { Event, Key } from "../query.ts";
import type { Partition } from "./partition.ts";

/** The column that holds a tuple's time. The others are positions in `values`. */
export const timeColumn = -1;

/** A place in event order. */
export interface Point {
  readonly ts: number;
  readonly arrival: number;
}

export class Tuple implements Point {
  /** What enumeration has learnt about it, by slot. */
  marks: (number | undefined)[] | undefined = undefined;
  /** Whether another tuple may give the same columns to a row. */
  twinned = false;
  /** True while it waits in its partition to be indexed, with `next` behind it. */
  waiting = false;
  next: Tuple | undefined = undefined;

  constructor(
    readonly event: Event,
    readonly ts: number,
    readonly arrival: number,
    /** One bit for each step that it fits. */
    readonly fits: number,
    readonly values: readonly (Key | null)[],
    readonly partition: Partition,
  ) {}
}

export function valueAt(tuple: Tuple, column: number): Key | null {
  return column === timeColumn ? tuple.ts : (tuple.values[column] ?? null);
}

/** The order of a list: numbers before text, each ascending, and equal keys by arrival. */
export function precedes(tuple: Tuple, column: number, key: Key, arrival: number): boolean {
  if (column === timeColumn) {
    return typeof key !== "number" || tuple.ts < key || (tuple.ts === key && tuple.arrival < arrival);
  }
  const own = tuple.values[column];
  if (typeof own === "number") return typeof key !== "number" || own < key || (own === key && tuple.arrival < arrival);
  return typeof own === "string" && typeof key === "string" && (own < key || (own === key && tuple.arrival < arrival));
}

/** For what the structure guarantees to be there. */
export function present<Value>(value: Value | undefined | null): Value {
  if (value === undefined || value === null) throw new RangeError("The engine lost track of its own state.");
  return value;
}
