/**
 * Decompresses the records of a batch, as any Kafka producer writes them. The client library alone reads neither the
 * snappy of the Java producer nor, on Node 20, zstd.
 */
import { gunzipSync } from "node:zlib";
import { compressionsAlgorithms } from "@platformatic/kafka";
import { Decompress } from "fzstd";

/** A few kilobytes of gzip or zstd can stand for gigabytes. Snappy and lz4 cannot grow that much. */
export const mostBatchBytes = 128 * 2 ** 20;
const tooLarge = `it has more than ${mostBatchBytes / 2 ** 20} MB once decompressed`;

/** The Java producer's snappy ("xerial") is this, two version numbers, and blocks that each follow their length. */
const xerialMagic = Buffer.from("\x82SNAPPY\0", "latin1");
const xerialHeaderBytes = 16;

function snappy(bytes: Buffer): Buffer {
  const { decompressSync } = compressionsAlgorithms.snappy;
  if (!xerialMagic.equals(bytes.subarray(0, xerialMagic.length))) return decompressSync(bytes);
  const blocks: Buffer[] = [];
  for (let at = xerialHeaderBytes; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(decompressSync(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

function gzip(bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: mostBatchBytes });
  } catch (error) {
    throw error instanceof RangeError ? new Error(tooLarge) : error;
  }
}

function zstd(bytes: Buffer): Buffer {
  const blocks: Uint8Array[] = [];
  let length = 0;
  const stream = new Decompress((block) => {
    length += block.length;
    if (length > mostBatchBytes) throw new Error(tooLarge);
    blocks.push(block);
  });
  stream.push(bytes, true);
  return Buffer.concat(blocks);
}

/** In the order of Kafka's numbers for them. */
const codecs: readonly ((bytes: Buffer) => Buffer)[] = [
  (bytes) => bytes,
  gzip,
  snappy,
  (bytes) => compressionsAlgorithms.lz4.decompressSync(bytes),
  zstd,
];

export function decompress(codec: number, bytes: Buffer): Buffer {
  const read = codecs[codec];
  if (!read) throw new Error(`its compression (number ${codec}) is unknown`);
  return read(bytes);
}
