/**
 * Tuples sorted on one column, addressed by rank, with summaries of subtrees.
 * Keeps each tuple until it is removed. A write, a search and the summary of a range each cost O(log n), with a base
 * of 16 or more; an append, or a removal at either end, needs no search. Ranks and runs are valid until the next write.
 */
import type { Key } from "../query.ts";
import { DistinctWindow, type Visits } from "./distinct.ts";
import { Node } from "./node.ts";
import { type Measure, type Sieve, Summary } from "./summary.ts";
import { precedes, present, type Tuple, valueAt } from "./tuple.ts";

const noSieves: readonly Sieve[] = [];
/** Shorter ranges are counted afresh, which saves a window for each quiet key. */
const leastWorthAWindow = 16;

export class OrderedList {
  /** The rank of the first tuple of the run that was found last. */
  base = 0;
  private root: Node;
  private windows: DistinctWindow[] | undefined = undefined;

  constructor(
    readonly column: number,
    first?: Tuple,
  ) {
    this.root = new Node(first === undefined ? [] : [first], undefined);
  }

  get size(): number {
    return this.root.size;
  }

  get first(): Tuple | undefined {
    let node: Node | undefined = this.root;
    while (node?.children !== undefined) node = node.children[0];
    return node?.items[0];
  }

  get last(): Tuple | undefined {
    return this.root.last;
  }

  /** How many tuples have a lower key, or this key and a lower arrival. */
  rank(key: Key, arrival: number): number {
    const root = this.root;
    if (root.last === undefined || precedes(root.last, this.column, key, arrival)) return root.size;
    return root.rank(this.column, key, arrival);
  }

  /** Where the keys of the same kind as `key` start. Null has no such keys. */
  kindStart(key: Key | null): number {
    return typeof key === "number" ? 0 : key === null ? this.size : this.rank("", Number.NEGATIVE_INFINITY);
  }

  kindEnd(key: Key | null): number {
    return typeof key === "number" ? this.rank("", Number.NEGATIVE_INFINITY) : this.size;
  }

  /** The rank that a tuple has, or would have. It must have a value in this list's column. */
  rankOf(tuple: Tuple): number {
    return this.rank(present(valueAt(tuple, this.column)), tuple.arrival);
  }

  at(rank: number): Tuple | undefined {
    return this.run(rank, rank + 1, noSieves)?.items[rank - this.base];
  }

  insert(tuple: Tuple): void {
    const rank = this.rankOf(tuple);
    const sibling = this.root.insert(rank, tuple);
    if (sibling !== undefined) this.root = Node.above([this.root, sibling]);
    if (this.windows !== undefined) for (const window of this.windows) window.inserted(rank, tuple);
  }

  /** The tuple must be in the list. */
  remove(tuple: Tuple): void {
    const rank = this.first === tuple ? 0 : this.last === tuple ? this.size - 1 : this.rankOf(tuple);
    this.cut(rank, 1);
    if (this.windows !== undefined) for (const window of this.windows) window.removed(rank, tuple);
  }

  /** Removes and returns the tuples of the first run that have a lower key. None are left if it returns none. */
  takeBelow(key: Key): Tuple[] {
    const taken = this.run(0, 1, noSieves)?.items.slice(0, this.rank(key, Number.NEGATIVE_INFINITY)) ?? [];
    if (taken.length > 0) this.cut(0, taken.length);
    if (this.windows !== undefined)
      for (const window of this.windows) for (const tuple of taken) window.removed(0, tuple);
    return taken;
  }

  /** To be called when a measure of the tuple has changed; without a tuple, when those of many have. */
  touch(tuple?: Tuple): void {
    if (this.root.children === undefined) return;
    const rank = tuple === undefined ? 0 : this.rankOf(tuple);
    this.root.forget(rank, tuple === undefined ? this.size : rank + 1);
  }

  /**
   * The first run of tuples that reaches into the range and that the sieves cannot rule out. It starts at the rank
   * `base`, and may hold tuples outside the range, and others that fail the sieves.
   */
  run(from: number, to: number, sieves: readonly Sieve[]): Pick<Node, "items" | "events"> | undefined {
    return this.root.seek(0, from, to, sieves, this);
  }

  /** Visits a range in order, until `visit` returns false. */
  each(from: number, to: number, visit: (tuple: Tuple) => unknown): void {
    for (let rank = from; rank < to; ) {
      const { items } = present(this.run(rank, to, noSieves));
      const { base } = this;
      for (const end = Math.min(to, base + items.length); rank < end; rank++) {
        if (visit(present(items[rank - base])) === false) return;
      }
    }
  }

  /** Adds a range to `total`, and returns that. */
  summary(measure: Measure, from: number, to: number, total = new Summary(measure)): Summary {
    if (from < to) this.root.gather(measure, from, to, total);
    return total;
  }

  /** How often each value occurs in a range. Costs the distance from the last range asked for, at most its length. */
  occurrences(measure: Measure, from: number, to: number, work: Visits): ReadonlyMap<Key, number> {
    let window = this.windows?.find((kept) => kept.measure === measure);
    if (window === undefined) {
      window = new DistinctWindow(measure);
      if (to - from >= leastWorthAWindow) this.windows = [...(this.windows ?? []), window];
    }
    return window.moveTo(this, from, to, work);
  }

  private cut(rank: number, count: number): void {
    this.root.remove(rank, count);
    while (this.root.children?.length === 1) this.root = present(this.root.children[0]);
  }
}
