/**
 * Removes the deltas that retention lets go, spent suppressions, old rows of tables, and what deleted patterns and old
 * versions left behind. Adds a bounded number of removals to each commit. Keeps the prefixes that it has yet to empty.
 */
import type { StoredPatterns } from "../patterns/stored-patterns.ts";
import type { StandaloneSettings } from "../settings.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { type KeyPrefix, prefixes } from "../store/format.ts";
import type { TableLog } from "../tables/table-log.ts";

const removalsPerCommit = 512;

export class Trimmer {
  private readonly unused: KeyPrefix[] = [];

  /** Finds the prefixes that an earlier run had not finished with. */
  constructor(
    private readonly store: BufferedStore,
    private readonly patterns: StoredPatterns,
    private readonly tables: TableLog,
    private readonly settings: Pick<StandaloneSettings, "deltaRetentionMs" | "deltaRetentionBytes">,
  ) {
    const numbers = new Set(patterns.all.map(({ number }) => number));
    for (const prefix of [prefixes.deltas, prefixes.details, prefixes.versions]) this.findUnused(prefix, numbers);
    this.findUnused(prefixes.suppressions, new Set(patterns.all.map(({ pattern }) => pattern.serial)));
  }

  /** Their last records must be in a commit by now. */
  addUnused(unused: readonly KeyPrefix[]): void {
    this.unused.push(...unused);
  }

  /** Holds the deltas to their size. Returns whether there is more to remove. */
  trimToSize(): boolean {
    const excess = this.patterns.deltaBytes - this.settings.deltaRetentionBytes;
    if (excess <= 0) return false;
    const largest = this.patterns.all.reduce((a, b) => (b.deltas.state.bytes > a.deltas.state.bytes ? b : a));
    const { deltas } = largest;
    const before = deltas.state.bytes;
    // At most half at a time, since by then another may be the largest.
    deltas.trim({ time: Number.NEGATIVE_INFINITY, bytes: Math.max(before - excess, before / 2) }, removalsPerCommit);
    this.patterns.touch(largest);
    return before - deltas.state.bytes < excess;
  }

  /** Does all the rest, but not in a commit with `trimToSize`. Returns whether there is more to remove. */
  trimOld(): boolean {
    const keep = { time: Date.now() - this.settings.deltaRetentionMs, bytes: Number.POSITIVE_INFINITY };
    let left = removalsPerCommit;
    for (const stored of this.patterns.all) {
      const chunks = left > 0 ? stored.deltas.trim(keep, left) : 0;
      if (chunks > 0) this.patterns.touch(stored);
      left -= chunks;
      if (left > 0) left -= stored.trimSuppressions(left);
    }
    left -= this.tables.trim(left);
    for (let prefix = this.unused.at(-1); prefix && left > 0; prefix = this.unused.at(-1)) {
      for (const key of this.store.committed.keys({ ...prefix.range(), limit: left })) {
        this.store.remove(key);
        left--;
      }
      if (left > 0) this.unused.pop();
    }
    return left <= 0;
  }

  private findUnused(prefix: KeyPrefix, used: ReadonlySet<number>): void {
    for (let from = 0; ; ) {
      const [key] = this.store.committed.keys({ ...prefix.range(from), limit: 1 });
      if (key === undefined) return;
      const number = prefix.numberOf(key);
      if (!used.has(number)) this.unused.push(prefix.within(number));
      from = number + 1;
    }
  }
}
