/** A stored value is the CRC-32 of its key and its text, little-endian, and then that text in UTF-8. */
import { crc32 } from "node:zlib";

const checksumBytes = 4;

/** Its bytes lie outside the heap while it waits for its commit. */
export interface SealedRecord {
  readonly key: string;
  readonly value: Buffer;
}

function seal(key: string, text: string | Buffer): SealedRecord {
  const value = Buffer.allocUnsafe(checksumBytes + Buffer.byteLength(text));
  if (typeof text === "string") value.write(text, checksumBytes);
  else text.copy(value, checksumBytes);
  value.writeUInt32LE(crc32(value.subarray(checksumBytes), crc32(key)));
  return { key, value };
}

export function textOf({ key, value }: SealedRecord): string {
  const bytes = value.subarray(checksumBytes);
  if (value.readUInt32LE() !== crc32(bytes, crc32(key))) throw new Error(`The record ${key} fails its checksum.`);
  return bytes.toString();
}

/** What one commit does. Removals come first. */
export class Writes {
  readonly removals: string[] = [];
  readonly records: SealedRecord[] = [];
  bytes = 0;

  get isEmpty(): boolean {
    return this.records.length === 0 && this.removals.length === 0;
  }

  put(key: string, text: string | Buffer): SealedRecord {
    const record = seal(key, text);
    this.records.push(record);
    this.bytes += record.value.length;
    return record;
  }

  remove(key: string): void {
    this.removals.push(key);
  }
}
