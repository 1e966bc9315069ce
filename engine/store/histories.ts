/**
 * The histories of one index. A history is the tuples of one key, in event order, side by side in one typed array.
 * Each has a block whose size is a power of two. Appending, and removing the oldest, are O(1) amortised. A straggler
 * moves the tuples that come after it. Keeps 4 to 16 bytes a tuple, and 12 a history.
 */
import { grown } from "./column.ts";
import type { EventOrder } from "./event-order.ts";
import type { Tuple } from "./tuple.ts";

/** A small positive integer, which may later stand for another key. 0 stands for a key that has no tuples. */
export type History = number;

const [startAt, sizeAt, blockAt, classAt] = [0, 1, 2, 3];
const stride = 4;
const none = -1;
/** Up to this many are moved by a loop, which is quicker than a call. */
const mostLooped = 24;

export class Histories {
  /** Is replaced when it grows. */
  tuples: Int32Array = new Int32Array(16);
  private records: Int32Array = new Int32Array(4 * stride);
  private top = 0;
  private used = 0;
  /** By the logarithm of their size. A free block begins with the place of the next. */
  private freeBlocks: number[] = [];

  constructor(private readonly order: EventOrder) {}

  get bytes(): number {
    return 4 * (this.top + this.records.length);
  }

  /** Where its tuples begin in `tuples`. */
  start(history: History): number {
    return this.records[stride * history + startAt] ?? 0;
  }

  size(history: History): number {
    return this.records[stride * history + sizeAt] ?? 0;
  }

  /** Its last tuple, or `beforeAll`. */
  last(history: History): Tuple {
    const size = this.size(history);
    return size === 0 ? 0 : (this.tuples[this.start(history) + size - 1] ?? 0);
  }

  /** How many of its tuples precede the place. Costs the logarithm of how many do not. */
  rank(history: History, ts: number, arrival: number): number {
    const { tuples, order } = this;
    const start = this.start(history);
    let high = start + this.size(history);
    let low = high - 1;
    for (let step = 1; low >= start && !order.precedes(tuples[low] ?? 0, ts, arrival); step *= 2) {
      high = low;
      low -= step;
    }
    for (low = Math.max(low + 1, start); low < high; ) {
      const middle = (low + high) >>> 1;
      if (order.precedes(tuples[middle] ?? 0, ts, arrival)) low = middle + 1;
      else high = middle;
    }
    return low - start;
  }

  /** `isLast` may be false when in doubt. */
  add(history: History, tuple: Tuple, isLast: boolean): void {
    const record = stride * history;
    if (record >= this.records.length - stride) this.records = grown(this.records, record + stride);
    const { records, order } = this;
    const size = this.size(history);
    const capacity = size === 0 ? 0 : 1 << (records[record + classAt] ?? 0);
    if (size === 0 || this.start(history) + size === (records[record + blockAt] ?? 0) + capacity) {
      this.move(history, size + 1 + (size >> 2));
    }
    const start = this.start(history);
    const at = start + (isLast ? size : this.rank(history, order.timeOf(tuple), order.arrivalOf(tuple)));
    if (at < start + size) this.shift(at, start + size, 1);
    this.tuples[at] = tuple;
    records[record + sizeAt] = size + 1;
  }

  /** Returns how many are left. */
  remove(history: History, tuple: Tuple): number {
    const { records, order } = this;
    const record = stride * history;
    const start = this.start(history);
    const left = this.size(history) - 1;
    const rank = this.tuples[start] === tuple ? 0 : this.rank(history, order.timeOf(tuple), order.arrivalOf(tuple));
    if (2 * rank <= left) {
      if (rank > 0) this.shift(start, start + rank, 1);
      records[record + startAt] = start + 1;
    } else this.shift(start + rank + 1, start + left + 1, -1);
    records[record + sizeAt] = left;
    if (left === 0) this.freeBlock(history);
    else if (8 * left < 1 << (records[record + classAt] ?? 0)) this.move(history, 2 * left);
    if (this.top > 4 * this.used + 65_536) this.repack();
    return left;
  }

  private shift(from: number, to: number, by: 1 | -1): void {
    const { tuples } = this;
    if (to - from > mostLooped) tuples.copyWithin(from + by, from, to);
    else if (by === 1) for (let at = to; at > from; at--) tuples[at] = tuples[at - 1] ?? 0;
    else for (let at = from; at < to; at++) tuples[at - 1] = tuples[at] ?? 0;
  }

  /** To the start of a new block with at least this much room. */
  private move(history: History, room: number): void {
    const sizeClass = 32 - Math.clz32(room - 1);
    let block = this.freeBlocks[sizeClass] ?? none;
    if (block === none) {
      block = this.top;
      this.top += 1 << sizeClass;
      if (this.top > this.tuples.length) this.tuples = grown(this.tuples, this.top);
    } else this.freeBlocks[sizeClass] = this.tuples[block] ?? none;
    const { tuples, records } = this;
    const [start, size] = [this.start(history), this.size(history)];
    for (let at = 0; at < size; at++) tuples[block + at] = tuples[start + at] ?? 0;
    if (size > 0) this.freeBlock(history);
    this.used += 1 << sizeClass;
    records[stride * history + startAt] = block;
    records[stride * history + blockAt] = block;
    records[stride * history + classAt] = sizeClass;
  }

  private freeBlock(history: History): void {
    const block = this.records[stride * history + blockAt] ?? 0;
    const sizeClass = this.records[stride * history + classAt] ?? 0;
    this.tuples[block] = this.freeBlocks[sizeClass] ?? none;
    this.freeBlocks[sizeClass] = block;
    this.used -= 1 << sizeClass;
  }

  /** Gives back the free blocks. */
  private repack(): void {
    const { tuples: old, records } = this;
    this.tuples = new Int32Array(2 * this.used + 16);
    this.top = 0;
    this.freeBlocks = [];
    for (let history = 1; stride * (history + 1) <= records.length; history++) {
      const [start, size] = [this.start(history), this.size(history)];
      if (size === 0) continue;
      for (let at = 0; at < size; at++) this.tuples[this.top + at] = old[start + at] ?? 0;
      records[stride * history + startAt] = this.top;
      records[stride * history + blockAt] = this.top;
      this.top += 1 << (records[stride * history + classAt] ?? 0);
    }
  }
}
