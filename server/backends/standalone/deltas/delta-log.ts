/**
 * The writing end of one pattern's deltas. Keeps the entries of at most one chunk in the heap, and no index: trimming
 * reads the oldest records back from the store.
 */

import { type KeyPrefix, prefixes, type StateRecord } from "../store/format.ts";
import type { SealedRecord, Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";
import { chunkText, headerOf } from "./chunk.ts";
import { newEpoch, type Place } from "./cursor.ts";

const chunkLength = 32 * 1024;
/** What a record takes on disk besides its value. */
const recordOverhead = 48;

const bytesOf = ({ value }: SealedRecord): number => value.length + recordOverhead;

export class DeltaLog {
  /** After the last entry that has been cut. */
  end: Place;
  /** Of the records that are kept. */
  bytes: number;
  /** Whether `end` or `bytes` has changed. Whoever stores them clears it. */
  changed = false;
  private readonly prefix: KeyPrefix;
  private readonly epoch = newEpoch();
  private entries: string[] = [];
  private length = 0;
  private version = 0;
  /** No record is older. */
  private oldestTime = Number.NEGATIVE_INFINITY;

  constructor(number: number, saved?: StateRecord["deltas"]) {
    this.prefix = prefixes.deltas.within(number);
    this.end = saved?.end ?? { epoch: this.epoch, position: 0 };
    this.bytes = saved?.bytes ?? 0;
  }

  append(version: number, entry: string, writes: Writes): void {
    if (version !== this.version || this.length >= chunkLength) this.cut(writes);
    this.version = version;
    this.entries.push(entry);
    this.length += entry.length;
  }

  /** Turns the entries so far into a record. */
  cut(writes: Writes): void {
    if (this.entries.length === 0) return;
    const { end: after, epoch, version, entries } = this;
    const time = Date.now();
    this.end = { epoch, position: after.position + entries.length };
    const text = chunkText({ after, epoch, version, time }, entries);
    this.bytes += bytesOf(writes.put(this.prefix.key(this.end.position), text));
    this.oldestTime = Math.min(this.oldestTime, time);
    this.entries = [];
    this.length = 0;
    this.changed = true;
  }

  /** Removes the oldest records, `limit` at most, while they are older than `time` or the log is larger than `bytes`. */
  trim(store: Store, writes: Writes, keep: { time: number; bytes: number }, limit: number): number {
    if (this.bytes === 0 || (this.bytes <= keep.bytes && this.oldestTime >= keep.time)) return 0;
    let removed = 0;
    for (const record of store.records({ ...this.prefix.range(), limit })) {
      if (this.bytes <= keep.bytes) {
        this.oldestTime = headerOf(record).time;
        if (this.oldestTime >= keep.time) break;
      }
      writes.remove(record.key);
      this.bytes -= bytesOf(record);
      this.changed = true;
      removed++;
    }
    return removed;
  }
}
