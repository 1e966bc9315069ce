/** A growing list of entries of the alert index, in the form in which they are stored: 16 bytes each, little-endian. */
import { crc32 } from "node:zlib";
import type { Key } from "../../../../engine/query.ts";

/** An entry is a key's hash and a pattern's number, in 32 bits each, and an alert number as a double. */
const entryBytes = 16;

/** Where a group of deltas is. */
export interface GroupRef {
  readonly pattern: number;
  /** The alert number of its first delta. */
  readonly alert: number;
}

export const hashOfKey = (key: Key): number => crc32(String(key));

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class Entries {
  private view: DataView;

  /** Without `count`, the bytes are all entries. */
  constructor(
    private bytes: Buffer = Buffer.alloc(0),
    public count: number = bytes.length / entryBytes,
  ) {
    this.view = viewOf(bytes);
  }

  hashAt(index: number): number {
    return this.view.getUint32(index * entryBytes, true);
  }

  patternAt(index: number): number {
    return this.view.getUint32(index * entryBytes + 4, true);
  }

  alertAt(index: number): number {
    return this.view.getFloat64(index * entryBytes + 8, true);
  }

  add(hash: number, pattern: number, alert: number): void {
    if ((this.count + 1) * entryBytes > this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], Math.max(2 * this.bytes.length, 1024 * entryBytes));
      this.view = viewOf(this.bytes);
    }
    this.set(this.count++, hash, pattern, alert);
  }

  /** Those with this hash, the last first. */
  find(hash: number): GroupRef[] {
    const found: GroupRef[] = [];
    for (let index = this.count - 1; index >= 0; index--) {
      if (this.hashAt(index) === hash) found.push({ pattern: this.patternAt(index), alert: this.alertAt(index) });
    }
    return found;
  }

  /** Deals them out by the lowest bits of their hash. Within a bucket they keep their order. */
  toBuckets(bits: number): Buffer[] {
    const mask = 2 ** bits - 1;
    const sizes = new Uint32Array(mask + 1);
    for (let index = 0; index < this.count; index++) {
      const bucket = this.hashAt(index) & mask;
      sizes[bucket] = (sizes[bucket] ?? 0) + 1;
    }
    const buckets = Array.from(sizes, (size) => new Entries(Buffer.allocUnsafe(size * entryBytes), 0));
    for (let index = 0; index < this.count; index++) {
      const hash = this.hashAt(index);
      buckets[hash & mask]?.add(hash, this.patternAt(index), this.alertAt(index));
    }
    return buckets.map((bucket) => bucket.bytes);
  }

  private set(index: number, hash: number, pattern: number, alert: number): void {
    this.view.setUint32(index * entryBytes, hash, true);
    this.view.setUint32(index * entryBytes + 4, pattern, true);
    this.view.setFloat64(index * entryBytes + 8, alert, true);
  }
}
