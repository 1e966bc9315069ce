/**
 * The distinct values in a range of a list, which no summary can hold.
 * Keeps a count for each value in the range last asked for, and follows the list's writes in O(1) each.
 */
import type { Key } from "../query.ts";
import type { Tuple } from "../store/tuple.ts";
import type { OrderedList } from "./list.ts";
import type { Measure } from "./summary.ts";
import type { Visits } from "./visits.ts";

export class DistinctWindow {
  private readonly counts = new Map<Key, number>();
  private from = 0;
  private to = 0;
  private writesSinceAsked = 0;

  constructor(readonly measure: Measure) {}

  /** Whether following the list has cost more than counting afresh would. */
  get isUnused(): boolean {
    return this.measure.isClosed || this.writesSinceAsked > this.to - this.from + 1024;
  }

  moveTo(list: OrderedList, from: number, to: number, visits: Visits): ReadonlyMap<Key, number> {
    this.writesSinceAsked = 0;
    const distance = Math.abs(from - this.from) + Math.abs(to - this.to);
    visits.visited += Math.min(distance, to - from);
    if (distance >= to - from) {
      this.counts.clear();
      this.from = from;
      this.to = from;
    }
    const enter = (tuple: Tuple): void => this.count(tuple, 1);
    const leave = (tuple: Tuple): void => this.count(tuple, -1);
    list.each(from, this.from, enter);
    list.each(this.to, to, enter);
    list.each(this.from, from, leave);
    list.each(to, this.to, leave);
    this.from = from;
    this.to = to;
    return this.counts;
  }

  inserted(rank: number, tuple: Tuple): void {
    this.writesSinceAsked++;
    if (rank >= this.to) return;
    this.to++;
    if (rank < this.from) this.from++;
    else this.count(tuple, 1);
  }

  removed(rank: number, tuple: Tuple): void {
    if (rank >= this.to) return;
    this.to--;
    if (rank < this.from) this.from--;
    else this.count(tuple, -1);
  }

  private count(tuple: Tuple, change: number): void {
    const value = this.measure.isClosed ? null : this.measure.of(tuple);
    if (value === null) return;
    const count = (this.counts.get(value) ?? 0) + change;
    if (count === 0) this.counts.delete(value);
    else this.counts.set(value, count);
  }
}
