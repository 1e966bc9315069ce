/**
 * Tuples sorted on their time or on one value, addressed by rank, with summaries of subtrees.
 * Keeps each tuple until it is removed. A write, a search and the summary of a range each cost O(log n), with a base
 * of 16 or more; an append, or the removal of the first, needs no search. Ranks and runs are valid until the next
 * write, and so are the totals, which every query that asks for the same range shares.
 */
import { present } from "../present.ts";
import type { Key } from "../query.ts";
import type { Tuple } from "../store/tuple.ts";
import { DistinctWindow } from "./distinct.ts";
import { Node } from "./node.ts";
import { anyText, type Sorting } from "./sorting.ts";
import { type Measure, type SubtreeFilter, Summary } from "./summary.ts";
import type { Visits } from "./visits.ts";

export type Run = Pick<Node, "items" | "head" | "size">;

const noFilters: readonly SubtreeFilter[] = [];
const mostTotalsKept = 16;

export class OrderedList {
  /** The rank that `items[0]` of the run that was found last would have. */
  base = 0;
  private root = Node.leaf();
  private windows: DistinctWindow[] | undefined = undefined;
  private totals: Summary[] | undefined = undefined;
  /** How many of `totals` were made since the last write. */
  private totalsKept = 0;

  constructor(readonly sorting: Sorting) {}

  get size(): number {
    return this.root.size;
  }

  /** For a list that is only ever refilled: where to write its tuples, in event order, before `refilled`. */
  get items(): Tuple[] {
    return this.root.items;
  }

  refilled(count: number): void {
    const { root, sorting } = this;
    const { items, keys } = root;
    this.totalsKept = 0;
    this.windows = undefined;
    if (sorting.read === undefined) {
      const times = sorting.order.times.data;
      for (let at = 0; at < count; at++) keys[at] = times[items[at] ?? 0] ?? 0;
      root.size = count;
      root.recount();
      return;
    }
    root.size = 0;
    root.recount();
    // The sorted part never reaches beyond the tuple that is read.
    for (let at = 0; at < count; at++) this.insert(items[at] ?? 0);
  }

  /** How many tuples have a lower key, or this key and a lower arrival. */
  rank(key: Key | null, arrival: number): number {
    if (typeof key === "number") return this.rankOfPlace(key, undefined, arrival);
    return key === null ? 0 : this.rankOfPlace(anyText, key, arrival);
  }

  /** Where the keys of the same kind as `key` start. Null has no such keys. */
  kindStart(key: Key | null): number {
    return typeof key === "string" ? this.numberCount : 0;
  }

  kindEnd(key: Key | null): number {
    return typeof key === "number" ? this.numberCount : key === null ? 0 : this.size;
  }

  /** The rank that a tuple has, or would have. */
  rankOf(tuple: Tuple): number {
    return this.rank(this.sorting.keyOf(tuple), this.sorting.order.arrivalOf(tuple));
  }

  /** The rank must be below the size. */
  at(rank: number): Tuple {
    return present(this.run(rank, rank + 1, noFilters)).items[rank - this.base] ?? 0;
  }

  /** Leaves out a tuple whose key is null. */
  insert(tuple: Tuple): void {
    const key = this.sorting.keyOf(tuple);
    if (key === null) return;
    const rank = this.rank(key, this.sorting.order.arrivalOf(tuple));
    const sibling = this.root.insert(rank, tuple, typeof key === "number" ? key : anyText);
    if (sibling !== undefined) this.root = Node.above([this.root, sibling]);
    this.totalsKept = 0;
    if (this.windows === undefined) return;
    for (const window of this.windows) window.inserted(rank, tuple);
    if (this.windows.some((window) => window.isUnused)) this.windows = this.windows.filter(({ isUnused }) => !isUnused);
  }

  /** Does nothing if the tuple is not in the list. */
  remove(tuple: Tuple): void {
    let leaf = this.root;
    while (leaf.children !== undefined) leaf = present(leaf.children[0]);
    if (leaf.size === 0) return;
    let rank = 0;
    if (leaf.items[leaf.head] !== tuple) {
      const key = this.sorting.keyOf(tuple);
      if (key === null || (typeof key === "number" && key < (leaf.keys[leaf.head] ?? 0))) return;
      rank = this.rankOf(tuple);
      if (rank === this.size || this.at(rank) !== tuple) return;
    }
    this.root.remove(rank);
    while (this.root.children?.length === 1) this.root = present(this.root.children[0]);
    this.totalsKept = 0;
    if (this.windows !== undefined) for (const window of this.windows) window.removed(rank, tuple);
  }

  /** To be called when a measure of the tuple has changed. Totals must not be asked of such a measure. */
  touch(tuple: Tuple): void {
    if (this.root.children !== undefined) this.root.forget(this.rankOf(tuple));
  }

  /**
   * The first run of tuples that reaches into the range and that the filters cannot rule out. It may hold tuples
   * outside the range, and others that fail the filters.
   */
  run(from: number, to: number, filters: readonly SubtreeFilter[]): Run | undefined {
    return this.root.seek(0, from, to, filters, this);
  }

  /** Visits a range in order, until `visit` returns false. */
  each(from: number, to: number, visit: (tuple: Tuple) => unknown): void {
    for (let rank = from; rank < to; ) {
      const { items, head, size } = present(this.run(rank, to, noFilters));
      const { base } = this;
      for (const end = Math.min(to, base + head + size); rank < end; rank++) {
        if (visit(items[rank - base] ?? 0) === false) return;
      }
    }
  }

  /** The caller must not change it. */
  summary(measure: Measure, from: number, to: number): Summary {
    this.totals ??= [];
    const { totals } = this;
    for (let at = 0; at < this.totalsKept; at++) {
      const known = totals[at];
      if (known?.measure === measure && known.from === from && known.to === to) return known;
    }
    const total = new Summary(measure);
    this.addTo(total, from, to);
    total.from = from;
    total.to = to;
    if (this.totalsKept === mostTotalsKept) this.totalsKept = 0;
    totals[this.totalsKept++] = total;
    return total;
  }

  addTo(total: Summary, from: number, to: number): void {
    if (from < to) this.root.gather(from, to, total);
  }

  /** How often each value occurs in a range. Costs the distance from the last range asked for, at most its length. */
  occurrences(measure: Measure, from: number, to: number, visits: Visits): ReadonlyMap<Key, number> {
    let window = this.windows?.find((kept) => kept.measure === measure);
    if (window === undefined) {
      window = new DistinctWindow(measure);
      this.windows = [...(this.windows ?? []), window];
    }
    return window.moveTo(this, from, to, visits);
  }

  private get numberCount(): number {
    return this.root.lastKey < anyText ? this.root.size : this.rank("", Number.NEGATIVE_INFINITY);
  }

  private rankOfPlace(key: number, text: string | undefined, arrival: number): number {
    const { root, sorting } = this;
    if (root.size === 0 || root.lastKey < key) return root.size;
    if (root.lastKey === key && sorting.winsTie(root.last, text, arrival)) return root.size;
    return root.rank(sorting, key, text, arrival);
  }
}
