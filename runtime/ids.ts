/**
 * Finds stored events by type and id. It keeps only a hash of each id, 16 to 40 bytes in all, and compares ids in the
 * events themselves. Every operation is O(1) amortised.
 */
import { Column, integers } from "../engine/store/column.ts";
import { HashTable, hashOfText, hashOfWord, mixed } from "../engine/store/hash-table.ts";
import type { Relation } from "../engine/store/relation.ts";
import type { Store } from "../engine/store/store.ts";
import { flags, type Tuple } from "../engine/store/tuple.ts";
import type { EventId } from "./events.ts";

const minus = 45;
const nine = 57;

/** `1` and `"1"` are one id. Numbers stay numbers, which hash faster than their text. */
export function canonicalId(id: EventId): EventId {
  if (typeof id === "number") return id;
  const first = id.charCodeAt(0);
  if (first < minus || first > nine) return id;
  const number = Number(id);
  return Number.isFinite(number) && String(number) === id ? number : id;
}

/** `salt` differs between types. */
export function hashOfId(id: EventId, salt: number): number {
  const key = canonicalId(id);
  const isWhole = typeof key === "number" && Number.isSafeInteger(key);
  return mixed(isWhole ? mixed(hashOfWord(key | 0), (key / 2 ** 32) | 0) : hashOfText(String(key)), salt);
}

export class Ids {
  private readonly tuples = new HashTable();
  private readonly hashes = new Column(integers);

  constructor(private readonly store: Store) {
    store.pages.columns.push(this.hashes);
  }

  get bytes(): number {
    return this.tuples.bytes;
  }

  /** 0 if no event has the id, or the horizon of its type has passed it. */
  find(relation: Relation, id: EventId, hash: number): Tuple {
    const { store, tuples } = this;
    for (let tuple = tuples.first(hash); tuple !== 0; tuple = tuples.next(hash)) {
      if (store.relationOf(tuple) !== relation || store.order.timeOf(tuple) < relation.horizon) continue;
      if ((store.flagsOf(tuple) & flags.removed) !== 0) continue;
      if (canonicalId(store.eventOf(tuple).id ?? Number.NaN) === canonicalId(id)) return tuple;
    }
    return 0;
  }

  add(tuple: Tuple, hash: number): void {
    this.hashes.data[tuple] = hash;
    this.tuples.add(hash, tuple);
  }

  remove(tuple: Tuple): void {
    if (this.tuples.size > 0) this.tuples.remove(this.hashes.data[tuple] ?? 0, tuple);
  }
}
