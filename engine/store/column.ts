/**
 * One number for each tuple, in a typed array, so that the collector has nothing to trace.
 * Only the pages that were reserved are ever written or copied. The system gives the others no memory, so a column
 * that few types have costs little.
 */
import { pageBits, pageSize } from "./tuple.ts";

type Numbers = Float64Array | Int32Array | Uint8Array;

export class Column<Data extends Numbers> {
  /** Is replaced when the column grows or shrinks. */
  data: Data;
  private readonly pages = new Set<number>();
  /** Differs between columns, so that they are not all copied for the same event. */
  private readonly growth = 1.5 + Math.random() / 2;

  constructor(private readonly allocate: (length: number) => Data) {
    this.data = allocate(2);
  }

  get bytes(): number {
    return this.pages.size * pageSize * this.data.BYTES_PER_ELEMENT;
  }

  reserve(page: number): void {
    if (page >= this.data.length >> pageBits) this.resize(page + 1);
    this.pages.add(page);
  }

  /** No page from `top` on is in use. */
  vacate(page: number, top: number): void {
    this.pages.delete(page);
    if (this.data.length >> pageBits > 4 * top + 64) this.resize(top);
  }

  protected resize(pages: number): void {
    const old = this.data;
    this.data = this.allocate(Math.floor(pages * this.growth) << pageBits);
    this.data.set(old.subarray(0, 2));
    for (const page of this.pages) {
      const start = page << pageBits;
      this.data.set(old.subarray(start, start + pageSize), start);
    }
  }
}

/** Keeps the reads of `prefetch` from being optimised away. */
const sink = new Float64Array(1);

/**
 * Reads a column for some tuples, and does nothing else. A key's tuples lie far apart, so each read misses the cache.
 * In a loop this small the processor waits for them all together, and the loop that needs them then finds them there.
 */
export function prefetch(data: Float64Array, tuples: Int32Array | readonly number[], from: number, to: number): void {
  let sum = 0;
  for (let at = from; at < to; at++) sum += data[tuples[at] ?? 0] ?? 0;
  sink[0] = sum;
}

export const doubles = (length: number): Float64Array => new Float64Array(length);
export const integers = (length: number): Int32Array => new Int32Array(length);
export const bytes = (length: number): Uint8Array => new Uint8Array(length);

/** A copy with room for `length` items. */
export function grown(old: Int32Array, length: number): Int32Array {
  const data = new Int32Array(Math.ceil(length * 1.5));
  data.set(old);
  return data;
}
