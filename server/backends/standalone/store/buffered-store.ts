/**
 * A store, with the writes that it does not have yet: those of the commit under way, and those for the next one.
 * Reading a key sees them. Ranges are read from `committed`, and do not.
 */
import { type Content, type SealedRecord, textOf, Writes } from "./record.ts";
import type { Store } from "./store.ts";

export class BufferedStore {
  writes = new Writes();
  private committing: Writes | undefined;
  private refusal: Error | undefined;

  constructor(readonly committed: Store) {}

  /** Returns the size of the value. */
  put(key: string, ...pieces: Content[]): number {
    return this.writes.put(key, ...pieces);
  }

  remove(key: string): void {
    this.writes.remove(key);
  }

  /** The value is valid only until the next read. */
  peek(key: string): SealedRecord | undefined {
    if (this.refusal) throw this.refusal;
    const holder = this.writes.values.has(key) ? this.writes : this.committing;
    const value = holder?.values.has(key) ? holder.values.get(key) : this.committed.peek(key);
    return value && { key, value };
  }

  get(key: string): string | undefined {
    const record = this.peek(key);
    return record && textOf(record);
  }

  /** Hands over the writes for a commit. They can still be read until `endCommit`. */
  beginCommit(): Writes {
    const { writes } = this;
    this.committing = writes;
    this.writes = new Writes();
    return writes;
  }

  endCommit(): void {
    this.committing = undefined;
  }

  /** Its writes will never reach the store, and others will. So whoever still reads from it gets this error. */
  abandon(refusal: Error): void {
    this.refusal = refusal;
  }
}
