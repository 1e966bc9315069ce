/** A stored value is the CRC-32 of its key and its content, little-endian, and then that content. */
import { crc32 } from "node:zlib";

export const checksumBytes = 4;

export interface SealedRecord {
  readonly key: string;
  readonly value: Buffer;
}

/** Text is stored in UTF-8. */
export type Content = string | Buffer;

function seal(key: string, pieces: readonly Content[]): Buffer {
  const value = Buffer.allocUnsafe(pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), checksumBytes));
  let at = checksumBytes;
  for (const piece of pieces) at += typeof piece === "string" ? value.write(piece, at) : piece.copy(value, at);
  value.writeUInt32LE(crc32(value.subarray(checksumBytes), crc32(key)));
  return value;
}

export function contentOf({ key, value }: SealedRecord): Buffer {
  const content = value.subarray(checksumBytes, value.length);
  if (value.readUInt32LE() !== crc32(content, crc32(key))) throw new Error(`The record ${key} fails its checksum.`);
  return content;
}

export const textOf = (record: SealedRecord): string => contentOf(record).toString();

/** Spares decoding the rest. */
export function firstLineOf(record: SealedRecord): string {
  const content = contentOf(record);
  return content.toString("utf8", 0, content.indexOf("\n"));
}

/** What one commit does. Its values lie outside the heap while they wait. */
export class Writes {
  /** The last write to each key. Undefined removes the record. */
  readonly values = new Map<string, Buffer | undefined>();
  bytes = 0;

  get size(): number {
    return this.values.size;
  }

  /** Joins the pieces into one record. Returns the size of its value. */
  put(key: string, ...pieces: Content[]): number {
    const value = seal(key, pieces);
    this.values.set(key, value);
    this.bytes += value.length;
    return value.length;
  }

  remove(key: string): void {
    this.values.set(key, undefined);
  }

  add(other: Writes): void {
    for (const [key, value] of other.values) this.values.set(key, value);
    this.bytes += other.bytes;
  }

  /** Takes back the writes since it had this size. They must all have been to new keys. */
  truncate(size: number): void {
    for (const [key, value] of [...this.values].slice(size)) {
      this.values.delete(key);
      this.bytes -= value?.length ?? 0;
    }
  }
}
