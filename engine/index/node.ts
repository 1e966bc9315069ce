/**
 * A node of a B+-tree that is addressed by rank. Summaries are made when asked for, and forgotten on a write below.
 * Nodes split when full and go when empty. They are never merged: a window empties them soon enough by itself.
 */
import { present } from "../present.ts";
import type { Tuple } from "../store/tuple.ts";
import type { Sorting } from "./sorting.ts";
import { type Measure, type SubtreeFilter, Summary } from "./summary.ts";

const mostItems = 64;
const mostChildren = 16;
/** V8 keeps the kind of an array, so every array of keys starts as one of doubles. */
const newKeys = (): number[] => [0.5];
const [noItems, noKeys] = [[0], newKeys()];

/** Where `seek` leaves the rank that `items[0]` of the leaf that it found would have. */
export interface Cursor {
  base: number;
}

export class Node {
  size = 0;
  /** A leaf's tuples begin at this position in `items` and `keys`. */
  head = 0;
  last: Tuple = 0;
  lastKey = Number.NEGATIVE_INFINITY;
  private summaries: Summary[] | undefined = undefined;

  /** A leaf has items and their keys, any other node has children. */
  private constructor(
    readonly items: Tuple[],
    readonly keys: number[],
    readonly children: Node[] | undefined,
  ) {}

  static leaf(): Node {
    return new Node([0], newKeys(), undefined);
  }

  static above(children: Node[]): Node {
    return new Node(noItems, noKeys, children).recount();
  }

  /** How many tuples precede the place, given that the last one does not. */
  rank(sorting: Sorting, key: number, text: string | undefined, arrival: number): number {
    let node: Node = this;
    let rank = 0;
    for (let children = node.children; children !== undefined; children = node.children) {
      for (let at = 0; at < children.length; at++) {
        node = present(children[at]);
        if (node.lastKey > key || (node.lastKey === key && !sorting.winsTie(node.last, text, arrival))) break;
        rank += node.size;
      }
    }
    const { items, keys, head } = node;
    let low = head;
    for (let high = head + node.size - 1; low < high; ) {
      const middle = (low + high) >> 1;
      const own = keys[middle] ?? 0;
      if (own < key || (own === key && sorting.winsTie(items[middle] ?? 0, text, arrival))) low = middle + 1;
      else high = middle;
    }
    return rank + low - head;
  }

  /** Returns the new right sibling if this node had to split. */
  insert(rank: number, tuple: Tuple, key: number): Node | undefined {
    const { children } = this;
    const appended = rank === this.size;
    this.summaries = undefined;
    if (appended) {
      this.last = tuple;
      this.lastKey = key;
    }
    if (children === undefined) {
      this.put(rank, tuple, key);
      return this.size > mostItems ? this.splitLeaf(appended) : undefined;
    }
    this.size++;
    let position = appended ? children.length - 1 : 0;
    let child = present(children[position]);
    let within = appended ? child.size : rank;
    for (; !appended && within >= child.size; child = present(children[++position])) within -= child.size;
    const sibling = child.insert(within, tuple, key);
    if (sibling === undefined) return undefined;
    children.splice(position + 1, 0, sibling);
    if (children.length <= mostChildren) return undefined;
    const moved = children.splice(appended ? mostChildren : mostChildren / 2);
    this.recount();
    return Node.above(moved);
  }

  remove(rank: number): void {
    const { items, keys, children } = this;
    this.summaries = undefined;
    if (children !== undefined) {
      let position = 0;
      let child = present(children[0]);
      let within = rank;
      for (; within >= child.size; child = present(children[++position])) within -= child.size;
      child.remove(within);
      if (child.size === 0) children.splice(position, 1);
    } else if (rank === 0) this.head++;
    else {
      for (let at = this.head + rank, end = this.head + this.size - 1; at < end; at++) {
        items[at] = items[at + 1] ?? 0;
        keys[at] = keys[at + 1] ?? 0;
      }
    }
    if (rank === --this.size) this.recount();
  }

  /** Forgets the summaries that cover the rank. */
  forget(rank: number): void {
    this.summaries = undefined;
    let within = rank;
    for (const child of this.children ?? []) {
      if (within >= 0 && within < child.size) child.forget(within);
      within -= child.size;
    }
  }

  /** The first leaf that has a rank in the range and passes the filters. `start` is the rank of this node's first tuple. */
  seek(start: number, from: number, to: number, filters: readonly SubtreeFilter[], cursor: Cursor): Node | undefined {
    const { children } = this;
    if (children === undefined) {
      cursor.base = start - this.head;
      return this;
    }
    for (let position = 0, base = start; position < children.length && base < to; position++) {
      const child = present(children[position]);
      const leaf = base + child.size > from && child.passes(filters) && child.seek(base, from, to, filters, cursor);
      if (leaf) return leaf;
      base += child.size;
    }
    return undefined;
  }

  /** Adds the tuples from `from` up to `to` to `total`. */
  gather(from: number, to: number, total: Summary): void {
    const { children, head } = this;
    if (children === undefined) {
      total.addAll(this.items, head + Math.max(from, 0), head + Math.min(to, this.size));
      return;
    }
    for (let position = 0, base = 0; position < children.length && base < to; position++) {
      const child = present(children[position]);
      const end = base + child.size;
      if (from <= base && end <= to) total.merge(child.summary(total.measure));
      else if (end > from) child.gather(from - base, to - base, total);
      base = end;
    }
  }

  /** Sets the size of a node with children, and the last tuple of any node. */
  recount(): this {
    const { children } = this;
    if (children !== undefined) this.size = children.reduce((sum, child) => sum + child.size, 0);
    const end = this.head + this.size - 1;
    if (this.size === 0) this.lastKey = Number.NEGATIVE_INFINITY;
    else if (children === undefined) {
      this.last = this.items[end] ?? 0;
      this.lastKey = this.keys[end] ?? 0;
    } else ({ last: this.last, lastKey: this.lastKey } = present(children.at(-1)));
    return this;
  }

  private put(rank: number, tuple: Tuple, key: number): void {
    const { items, keys, head, size } = this;
    if (head >= mostItems / 2) {
      for (let at = 0; at < size; at++) {
        items[at] = items[head + at] ?? 0;
        keys[at] = keys[head + at] ?? 0;
      }
      this.head = 0;
    }
    const place = this.head + rank;
    for (let at = this.head + size; at > place; at--) {
      items[at] = items[at - 1] ?? 0;
      keys[at] = keys[at - 1] ?? 0;
    }
    items[place] = tuple;
    keys[place] = key;
    this.size++;
  }

  private passes(filters: readonly SubtreeFilter[]): boolean {
    for (const { measure, key, lower, strict } of filters) {
      if (!this.summary(measure).reaches(key, lower, strict)) return false;
    }
    return true;
  }

  private summary(measure: Measure): Summary {
    if (this.summaries !== undefined) {
      for (const known of this.summaries) {
        if (known.measure === measure && known.generation === measure.generation) return known;
      }
    }
    const summary = new Summary(measure);
    this.gather(0, this.size, summary);
    this.summaries = [...(this.summaries?.filter((other) => other.measure !== measure) ?? []), summary];
    return summary;
  }

  /** After an append only the newcomer moves, so that a stream in order leaves its nodes full. */
  private splitLeaf(appended: boolean): Node {
    const stay = appended ? mostItems : mostItems / 2;
    // The copy is as long as a full leaf, so it never has to grow.
    const sibling = new Node(this.items.slice(), this.keys.slice(), undefined);
    for (let from = this.head + stay; from < this.head + this.size; from++) {
      sibling.items[sibling.size] = this.items[from] ?? 0;
      sibling.keys[sibling.size++] = this.keys[from] ?? 0;
    }
    this.size = stay;
    this.recount();
    return sibling.recount();
  }
}
