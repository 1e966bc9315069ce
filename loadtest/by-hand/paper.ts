/** Q1 and Q4 for inserts in any order: each relation is an array, sorted on the field that is compared. */
import type { R, S, T, Tuple } from "../workloads/paper.ts";
import type { OnDelta } from "../workloads/workload.ts";

/** Keys are integers, so the tuples above `key` start at `below(key + 1)`. */
class Relation<Item> {
  readonly keys: number[] = [];
  readonly items: Item[] = [];

  /** How many tuples have a key below this one. */
  below(key: number): number {
    let low = 0;
    let high = this.keys.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.keys[middle] ?? key) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  add(key: number, item: Item): void {
    const at = this.below(key);
    this.keys.splice(at, 0, key);
    this.items.splice(at, 0, item);
  }
}

/** `r.a < s.d` */
export function q1ByHand(onDelta: OnDelta): (tuple: Tuple) => void {
  const rs = new Relation<R>();
  const ss = new Relation<S>();
  return (tuple) => {
    if (tuple.type === "R") {
      rs.add(tuple.a, tuple);
      const { items } = ss;
      for (let at = ss.below(tuple.a + 1); at < items.length; at++) onDelta({ r: tuple, s: items[at] }, 1);
    } else if (tuple.type === "S") {
      ss.add(tuple.d, tuple);
      const { items } = rs;
      for (let at = 0, end = rs.below(tuple.d); at < end; at++) onDelta({ r: items[at], s: tuple }, 1);
    }
  };
}

/** `r.a < s.d and s.d < t.g` */
export function q4ByHand(onDelta: OnDelta): (tuple: Tuple) => void {
  const rs = new Relation<R>();
  const ss = new Relation<S>();
  const ts = new Relation<T>();

  function withEachT(r: R | undefined, s: S, from: number): void {
    const { items } = ts;
    for (let at = from; at < items.length; at++) onDelta({ r, s, t: items[at] }, 1);
  }

  function withEachR(s: S, t: T): void {
    const { items } = rs;
    for (let at = 0, end = rs.below(s.d); at < end; at++) onDelta({ r: items[at], s, t }, 1);
  }

  return (tuple) => {
    if (tuple.type === "R") {
      rs.add(tuple.a, tuple);
      for (const s of ss.items.slice(ss.below(tuple.a + 1))) withEachT(tuple, s, ts.below(s.d + 1));
    } else if (tuple.type === "S") {
      ss.add(tuple.d, tuple);
      const from = ts.below(tuple.d + 1);
      for (let at = 0, end = rs.below(tuple.d); at < end; at++) withEachT(rs.items[at], tuple, from);
    } else {
      ts.add(tuple.g, tuple);
      for (const s of ss.items.slice(0, ss.below(tuple.g))) withEachR(s, tuple);
    }
  };
}
