/**
 * Removes the deltas that retention lets go, spent alerts, and what deleted patterns and old versions left behind.
 * Adds a bounded number of removals to each commit. Keeps a list of the tables that it has yet to empty.
 */

import type { Book } from "./book.ts";
import type { NodeSettings } from "./settings.ts";
import { type Table, tables } from "./store/format.ts";
import type { Writes } from "./store/record.ts";
import type { Store } from "./store/store.ts";

const removalsPerCommit = 2048;

export class Trimmer {
  private readonly abandoned: Table[] = [];

  constructor(
    private readonly store: Store,
    private readonly settings: Pick<NodeSettings, "deltaRetentionMs" | "deltaRetentionBytes">,
  ) {}

  /** Its last records must be in a commit by now. */
  abandon(table: Table): void {
    this.abandoned.push(table);
  }

  /** Finds the tables that an earlier run had not finished with. */
  abandonAllBut(books: readonly Book[]): void {
    this.abandonWithin(tables.deltas, new Set(books.map((book) => book.number)));
    this.abandonWithin(tables.alerts, new Set(books.map((book) => book.pattern.serial)));
  }

  /** Holds the deltas to their size. Returns whether there is more to remove. */
  trimToSize(books: Iterable<Book>, writes: Writes): boolean {
    let excess = -this.settings.deltaRetentionBytes;
    let largest: Book | undefined;
    for (const book of books) {
      excess += book.deltas.bytes;
      if (!largest || book.deltas.bytes > largest.deltas.bytes) largest = book;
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
  trimOld(books: Iterable<Book>, writes: Writes): boolean {
    const keep = { time: Date.now() - this.settings.deltaRetentionMs, bytes: Number.POSITIVE_INFINITY };
    let left = removalsPerCommit;
    for (const book of books) {
      if (left > 0) left -= book.deltas.trim(this.store, writes, keep, left);
      if (left > 0) left -= book.trimAlerts(this.store, writes, left);
    }
    for (let table = this.abandoned.at(-1); table && left > 0; table = this.abandoned.at(-1)) {
      for (const key of this.store.keys({ ...table.range(), limit: left })) {
        writes.remove(key);
        left--;
      }
      if (left > 0) this.abandoned.pop();
    }
    return left === 0;
  }

  private abandonWithin(table: Table, used: ReadonlySet<number>): void {
    for (let from = 0; ; ) {
      const [key] = this.store.keys({ ...table.range(from), limit: 1 });
      if (key === undefined) return;
      const number = table.numberOf(key);
      if (!used.has(number)) this.abandon(table.within(number));
      from = number + 1;
    }
  }
}
