/**
 * One way to find the tuples of a step: by partition, then by a hash of some columns, then sorted on one.
 * Its lists live in the partitions. A hash key with no tuples costs nothing, and a tuple with a null in any of these
 * columns is left out.
 */
import type { Key } from "../query.ts";
import { OrderedList } from "./list.ts";
import type { Partition } from "./partition.ts";
import { type Tuple, timeColumn, valueAt } from "./tuple.ts";

const empty = new OrderedList(timeColumn);

/** One part of a key made of several. The parts can be joined with nothing between them. */
export function keyPart(key: Key): string {
  return typeof key === "number" ? `${key},` : `${key.length}:${key}`;
}

/** Several keys as one. Null if any is. */
export function compositeKey(parts: readonly (Key | null)[]): Key | null {
  let key = "";
  for (const part of parts) {
    if (part === null) return null;
    key += keyPart(part);
  }
  return key;
}

export class StepIndex {
  constructor(
    /** The bit of a step that its tuples fit. */
    readonly bit: number,
    readonly keys: readonly number[],
    readonly sort: number,
    /** Its place in each partition's `lists`, or with keys in its `maps`. */
    readonly slot: number,
  ) {}

  /** `key` is the value of its one key column, the `compositeKey` of several, or left out if it has none. */
  list(partition: Partition, key?: Key | null): OrderedList {
    if (key === undefined) return partition.lists?.[this.slot] ?? empty;
    return key === null ? empty : (partition.maps?.[this.slot]?.get(key) ?? empty);
  }

  add(tuple: Tuple): void {
    const key = this.keyOf(tuple);
    if (key === null) return;
    const { partition } = tuple;
    const list = this.list(partition, key);
    if (list !== empty) list.insert(tuple);
    else if (key === undefined) {
      partition.lists ??= new Array(this.slot + 1);
      partition.lists[this.slot] = new OrderedList(this.sort, tuple);
    } else {
      partition.maps ??= [];
      const map = partition.maps[this.slot] ?? new Map();
      partition.maps[this.slot] = map.set(key, new OrderedList(this.sort, tuple));
    }
  }

  remove(tuple: Tuple): void {
    const key = this.keyOf(tuple);
    if (key === null) return;
    const { partition } = tuple;
    const list = this.list(partition, key);
    if (key === undefined || list.size > 1) list.remove(tuple);
    else partition.maps?.[this.slot]?.delete(key);
  }

  touch(tuple: Tuple): void {
    this.list(tuple.partition, this.keyOf(tuple)).touch(tuple);
  }

  listsIn(partition: Partition): Iterable<OrderedList> {
    return this.keys.length === 0 ? [this.list(partition)] : (partition.maps?.[this.slot]?.values() ?? []);
  }

  private keyOf(tuple: Tuple): Key | null | undefined {
    if ((tuple.fits & this.bit) === 0 || (this.sort !== timeColumn && valueAt(tuple, this.sort) === null)) return null;
    const { keys } = this;
    if (keys.length === 0) return undefined;
    return keys.length === 1
      ? valueAt(tuple, keys[0] ?? timeColumn)
      : compositeKey(keys.map((key) => valueAt(tuple, key)));
  }
}
