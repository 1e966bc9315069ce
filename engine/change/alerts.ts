/**
 * The times of the alerts pushed under `suppress`, by key.
 * Keeps each until `dropBefore` passes it. Every operation costs O(log n).
 */
import { RBTree } from "bintrees";
import type { Alert } from "../engine.ts";
import type { Key } from "../query.ts";

interface Kept extends Alert {
  readonly number: number;
}

export class Alerts {
  private readonly timesByKey = new Map<Key, RBTree<number>>();
  private readonly byAge = new RBTree<Kept>((one, other) => one.ts - other.ts || one.number - other.number);
  private added = 0;
  private oldest = Number.POSITIVE_INFINITY;

  constructor(private readonly quiet: number) {}

  add({ key, ts }: Alert): void {
    const times = this.timesByKey.get(key) ?? new RBTree<number>((one, other) => one - other);
    this.timesByKey.set(key, times);
    if (times.insert(ts)) this.byAge.insert({ key, ts, number: this.added++ });
    this.oldest = Math.min(this.oldest, ts);
  }

  /** Whether every time from `from` to `to`, inclusive, is too near some alert of the key. */
  cover(key: Key, from: number, to: number): boolean {
    const times = this.timesByKey.get(key)?.upperBound(from - this.quiet);
    let uncovered = from;
    for (let ts = times?.data() ?? null; ts !== null && ts - this.quiet < uncovered; ts = times?.next() ?? null) {
      uncovered = ts + this.quiet;
      if (uncovered > to) return true;
    }
    return false;
  }

  /** Forgets the alerts that cannot cover `horizon` or any later time. */
  dropBefore(horizon: number): void {
    while (this.oldest + this.quiet < horizon) {
      const alert = this.byAge.min();
      if (alert === null) return;
      this.byAge.remove(alert);
      const times = this.timesByKey.get(alert.key);
      times?.remove(alert.ts);
      if (times?.size === 0) this.timesByKey.delete(alert.key);
      this.oldest = this.byAge.min()?.ts ?? Number.POSITIVE_INFINITY;
    }
  }
}
