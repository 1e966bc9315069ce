/**
 * Removes the deltas that retention lets go, spent alerts, and what deleted patterns and old versions left behind.
 * Adds a bounded number of removals to each commit. Keeps a list of the prefixes that it has yet to empty.
 */

import type { StoredPattern } from "../patterns/stored-pattern.ts";
import type { StandaloneSettings } from "../settings.ts";
import { type KeyPrefix, prefixes } from "../store/format.ts";
import type { Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";

const removalsPerCommit = 2048;

export class Trimmer {
  private readonly abandoned: KeyPrefix[] = [];

  constructor(
    private readonly store: Store,
    private readonly settings: Pick<StandaloneSettings, "deltaRetentionMs" | "deltaRetentionBytes">,
  ) {}

  /** Its last records must be in a commit by now. */
  abandon(prefix: KeyPrefix): void {
    this.abandoned.push(prefix);
  }

  /** Finds the prefixes that an earlier run had not finished with. */
  abandonAllBut(patterns: readonly StoredPattern[]): void {
    this.abandonWithin(prefixes.deltas, new Set(patterns.map((stored) => stored.number)));
    this.abandonWithin(prefixes.alerts, new Set(patterns.map((stored) => stored.pattern.serial)));
  }

  /** Holds the deltas to their size. Returns whether there is more to remove. */
  trimToSize(patterns: Iterable<StoredPattern>, writes: Writes): boolean {
    let excess = -this.settings.deltaRetentionBytes;
    let largest: StoredPattern | undefined;
    for (const stored of patterns) {
      excess += stored.deltas.bytes;
      if (!largest || stored.deltas.bytes > largest.deltas.bytes) largest = stored;
    }
    if (!largest || excess <= 0) return false;
    const { deltas } = largest;
    const before = deltas.bytes;
    // At most half at a time, since by then another may be the largest.
    const keep = { time: Number.NEGATIVE_INFINITY, bytes: Math.max(before - excess, before / 2) };
    deltas.trim(this.store, writes, keep, removalsPerCommit);
    return before - deltas.bytes < excess;
  }

  /** Does all the rest, but not in a commit with `trimToSize`. Returns whether there is more to remove. */
  trimOld(patterns: Iterable<StoredPattern>, writes: Writes): boolean {
    const keep = { time: Date.now() - this.settings.deltaRetentionMs, bytes: Number.POSITIVE_INFINITY };
    let left = removalsPerCommit;
    for (const stored of patterns) {
      if (left > 0) left -= stored.deltas.trim(this.store, writes, keep, left);
      if (left > 0) left -= stored.trimAlerts(this.store, writes, left);
    }
    for (let prefix = this.abandoned.at(-1); prefix && left > 0; prefix = this.abandoned.at(-1)) {
      for (const key of this.store.keys({ ...prefix.range(), limit: left })) {
        writes.remove(key);
        left--;
      }
      if (left > 0) this.abandoned.pop();
    }
    return left === 0;
  }

  private abandonWithin(prefix: KeyPrefix, used: ReadonlySet<number>): void {
    for (let from = 0; ; ) {
      const [key] = this.store.keys({ ...prefix.range(from), limit: 1 });
      if (key === undefined) return;
      const number = prefix.numberOf(key);
      if (!used.has(number)) this.abandon(prefix.within(number));
      from = number + 1;
    }
  }
}
