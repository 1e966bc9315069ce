/** Bytes as they arrive -> plain bytes in slices: decompression, and the refusal of files of other kinds. */
import { pipeline, type Transform } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { Problem } from "../errors/problem.ts";
import { type Peeked, peek, prepend, sliceBytes } from "./batch.ts";
import type { BinaryFormat } from "./binary/protocol.ts";
import { refusal, show } from "./messages.ts";

const otherFormats: readonly (readonly [signature: string, advice: string])[] = [
  ["d0cf11e0", "an old .xls workbook, or one with a password. Save it as .xlsx with no password, or as CSV"],
  ["28b52ffd", "compressed with zstd. Unpack it, or use gzip"],
  ["fd377a58", "compressed with xz. Unpack it, or use gzip"],
  ["425a683931", "compressed with bzip2. Unpack it, or use gzip"],
  ["255044462d", "a PDF file. Export its table as CSV"],
];

const binaryFormats: readonly (readonly [signature: string, format: BinaryFormat])[] = [
  ["504b0304", "xlsx"],
  ["5041523115", "parquet"],
];

/** Known by the first bytes. Such a file may unpack to any size. */
export function binaryFormatOf(bytes: Buffer): BinaryFormat | undefined {
  const signature = bytes.toString("hex", 0, 8);
  return binaryFormats.find(([start]) => signature.startsWith(start))?.[1];
}

/** gzip is known by its first bytes, whatever the header says. */
function decompressor(signature: string, contentEncoding = "identity"): Transform | undefined {
  const coding = contentEncoding.trim().toLowerCase();
  const options = { chunkSize: sliceBytes };
  if (signature.startsWith("1f8b") || ["gzip", "x-gzip", "deflate"].includes(coding)) return createUnzip(options);
  if (coding === "br") return createBrotliDecompress(options);
  if (coding === "identity" || coding === "") return undefined;
  const message = `The Content-Encoding ${show(contentEncoding)} is not supported. Use gzip, deflate or br.`;
  throw refusal("unsupported_media_type", "", message, 415);
}

async function* decompress(source: AsyncIterable<Buffer>, stream: Transform): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(source, stream, () => {});
  } catch (error) {
    if (!(error instanceof Error) || error instanceof Problem || "syscall" in error) throw error;
    throw refusal("invalid_encoding", "", `The compressed input is damaged or cut short: ${error.message}.`);
  }
}

/** Other work runs between slices. */
export async function* plainBytes(
  source: AsyncIterable<Buffer>,
  contentEncoding: string | undefined,
): AsyncGenerator<Buffer> {
  const { head, rest } = await peekBytes(source);
  const signature = head.toString("hex", 0, 8);
  const other = otherFormats.find(([start]) => signature.startsWith(start));
  if (other) throw refusal("unsupported_media_type", "", `This is ${other[1]}.`, 415);

  const stream = decompressor(signature, contentEncoding);
  const whole = prepend(head, rest);
  for await (const piece of stream ? decompress(whole, stream) : whole) {
    for (let start = 0; start < piece.length; start += sliceBytes) {
      yield piece.subarray(start, start + sliceBytes);
      await setImmediate();
    }
  }
}

/** Enough bytes to hold any signature or byte-order mark. */
export function peekBytes(source: AsyncIterable<Buffer>): Promise<Peeked<Buffer>> {
  const join = (head: Buffer, next: Buffer): Buffer => (head.length === 0 ? next : Buffer.concat([head, next]));
  return peek<Buffer>(source, Buffer.alloc(0), join, (head) => head.length >= 8);
}
