/**
 * A node of a B+-tree that is addressed by rank. Summaries are made when asked for, and forgotten on a write below.
 * Nodes split when full and go when empty. They are never merged: a window empties them soon enough by itself.
 */
import type { Event, Key } from "../query.ts";
import { type Measure, type Sieve, Summary } from "./summary.ts";
import { precedes, present, type Tuple } from "./tuple.ts";

const mostItems = 64;
const mostChildren = 16;
const noItems: Tuple[] = [];

/** Where `seek` leaves the rank of the first tuple of the leaf that it found. */
export interface Cursor {
  base: number;
}

export class Node {
  size = 0;
  last: Tuple | undefined = undefined;
  summaries: (Summary | undefined)[] | undefined = undefined;
  private cachedEvents: Event[] | undefined = undefined;

  /** A leaf has items, any other node has children. */
  constructor(
    readonly items: Tuple[],
    readonly children: Node[] | undefined,
  ) {
    this.recount();
  }

  static above(children: Node[]): Node {
    return new Node(noItems, children);
  }

  /** The events of a leaf's items. A scan that needs nothing else then never touches a tuple. */
  get events(): readonly Event[] {
    this.cachedEvents ??= this.items.map((tuple) => tuple.event);
    return this.cachedEvents;
  }

  /** How many tuples precede the place, given that the last one does not. */
  rank(column: number, key: Key, arrival: number): number {
    let node: Node = this;
    let rank = 0;
    for (let children = node.children; children !== undefined; children = node.children) {
      const position = firstNotPreceding(children, column, key, arrival);
      for (let at = 0; at < position; at++) rank += present(children[at]).size;
      node = present(children[position]);
    }
    const { items } = node;
    let low = 0;
    for (let high = items.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (precedes(present(items[middle]), column, key, arrival)) low = middle + 1;
      else high = middle;
    }
    return rank + low;
  }

  /** Returns the new right sibling if this node had to split. */
  insert(rank: number, tuple: Tuple): Node | undefined {
    const { items, children } = this;
    const appended = rank === this.size++;
    this.summaries = undefined;
    if (appended) this.last = tuple;
    if (children === undefined) {
      putAt(items, rank, tuple);
      if (this.cachedEvents !== undefined) putAt(this.cachedEvents, rank, tuple.event);
      return items.length > mostItems ? this.split(appended) : undefined;
    }
    let position = appended ? children.length - 1 : 0;
    let child = present(children[position]);
    let within = appended ? child.size : rank;
    for (; !appended && within >= child.size; child = present(children[++position])) within -= child.size;
    const sibling = child.insert(within, tuple);
    if (sibling === undefined) return undefined;
    children.splice(position + 1, 0, sibling);
    return children.length > mostChildren ? this.split(appended) : undefined;
  }

  /** The `count` tuples from `rank` on must lie in one leaf. */
  remove(rank: number, count: number): void {
    const { items, children } = this;
    this.summaries = undefined;
    if (children === undefined) {
      takeAt(items, rank, count);
      if (this.cachedEvents !== undefined) takeAt(this.cachedEvents, rank, count);
    } else {
      let position = 0;
      let child = present(children[0]);
      let within = rank;
      for (; within >= child.size; child = present(children[++position])) within -= child.size;
      child.remove(within, count);
      if (child.size === 0) children.splice(position, 1);
    }
    this.size -= count;
    if (rank === this.size) this.last = children === undefined ? items.at(-1) : children.at(-1)?.last;
  }

  /** Forgets the summaries that cover any of the ranks from `from` up to `to`. */
  forget(from: number, to: number): void {
    this.summaries = undefined;
    let base = 0;
    for (const child of this.children ?? []) {
      if (base >= to) return;
      if (base + child.size > from) child.forget(from - base, to - base);
      base += child.size;
    }
  }

  /** The first leaf that has a rank in the range and passes the sieves. `start` is the rank of this node's first tuple. */
  seek(start: number, from: number, to: number, sieves: readonly Sieve[], cursor: Cursor): Node | undefined {
    const { children } = this;
    if (children === undefined) {
      cursor.base = start;
      return this;
    }
    for (let position = 0, base = start; position < children.length && base < to; position++) {
      const child = present(children[position]);
      const leaf = base + child.size > from && child.passes(sieves) && child.seek(base, from, to, sieves, cursor);
      if (leaf) return leaf;
      base += child.size;
    }
    return undefined;
  }

  /** Adds the tuples from `from` up to `to` to `total`. */
  gather(measure: Measure, from: number, to: number, total: Summary): void {
    const { items, children } = this;
    if (children === undefined) {
      const end = Math.min(to, items.length);
      for (let at = Math.max(from, 0); at < end; at++) total.add(measure.of(present(items[at])));
      return;
    }
    for (let position = 0, base = 0; position < children.length && base < to; position++) {
      const child = present(children[position]);
      const end = base + child.size;
      if (from <= base && end <= to) total.merge(child.summary(measure));
      else if (end > from) child.gather(measure, from - base, to - base, total);
      base = end;
    }
  }

  private passes(sieves: readonly Sieve[]): boolean {
    for (const { measure, key, lower, strict } of sieves) {
      if (!this.summary(measure).reaches(key, lower, strict)) return false;
    }
    return true;
  }

  private summary(measure: Measure): Summary {
    const known = this.summaries?.[measure.id];
    if (known !== undefined) return known;
    const summary = new Summary(measure);
    this.gather(measure, 0, this.size, summary);
    this.summaries ??= [];
    this.summaries[measure.id] = summary;
    return summary;
  }

  /** After an append only the newcomer moves, so that a stream in order leaves its nodes full. */
  private split(appended: boolean): Node {
    const { items, children } = this;
    const sibling =
      children === undefined
        ? new Node(items.splice(appended ? mostItems : mostItems / 2), undefined)
        : Node.above(children.splice(appended ? mostChildren : mostChildren / 2));
    this.cachedEvents = undefined;
    this.recount();
    return sibling;
  }

  private recount(): void {
    const { items, children } = this;
    this.size = children === undefined ? items.length : children.reduce((sum, child) => sum + child.size, 0);
    this.last = children === undefined ? items.at(-1) : children.at(-1)?.last;
  }
}

function putAt<Item>(items: Item[], at: number, item: Item): void {
  if (at === items.length) items.push(item);
  else if (at === 0) items.unshift(item);
  else items.splice(at, 0, item);
}

function takeAt(items: unknown[], at: number, count: number): void {
  if (at === items.length - 1) items.pop();
  else if (at === 0 && count === 1) items.shift();
  else items.splice(at, count);
}

function firstNotPreceding(children: readonly Node[], column: number, key: Key, arrival: number): number {
  let low = 0;
  for (let high = children.length - 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (precedes(present(children[middle]?.last), column, key, arrival)) low = middle + 1;
    else high = middle;
  }
  return low;
}
