/**
 * Streams and their right answers take minutes to work out, so they are kept in .cache/bench/.
 * A file's name has a hash of what it was made from, the source of this folder's parent included.
 */
import { createHash } from "node:crypto";
import { closeSync, existsSync, openSync, readFileSync, readSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot, scratchFolder } from "../../harness/processes.ts";
import { bank, inBatches, withBusyKey } from "../bank.ts";
import { batchSize, type Stream } from "./scenarios.ts";

const lengthBytes = 4;

/** The path of a file, which `write` makes if it is not there. */
export function cached(
  kind: string,
  input: unknown,
  sources: readonly string[],
  write: (file: number) => void,
): string {
  const hash = createHash("sha256").update(JSON.stringify(input));
  for (const source of sources) hash.update(readFileSync(join(projectRoot, "loadtest/rulebook", source)));
  const path = join(scratchFolder, `${kind}-${hash.digest("hex").slice(0, 16)}`);
  if (existsSync(path)) return path;
  const unfinished = `${path}.${process.pid}`;
  const file = openSync(unfinished, "w");
  write(file);
  closeSync(file);
  renameSync(unfinished, path);
  return path;
}

/** A file of batches: each is its length in bytes, and then a JSON array of events. */
export function streamFile(stream: Stream): string {
  return cached("stream", stream, ["bank.ts", "random.ts"], (file) => {
    console.error(`writing a stream of ${stream.count + stream.extra} events`);
    for (const batch of inBatches(stream.busy ? withBusyKey(bank(stream)) : bank(stream), batchSize)) {
      const bytes = Buffer.from(" ".repeat(lengthBytes) + JSON.stringify(batch));
      bytes.writeUInt32LE(bytes.length - lengthBytes);
      writeFileSync(file, bytes);
    }
  });
}

export class BatchReader {
  private readonly file: number;
  /** The number of events that were read. */
  position = 0;

  constructor(path: string) {
    this.file = openSync(path, "r");
  }

  /** The JSON of each batch, up to this place in the stream. */
  *upTo(end: number): Generator<Buffer> {
    while (this.position < end) {
      this.position += batchSize;
      yield this.read(this.read(lengthBytes).readUInt32LE());
    }
  }

  close(): void {
    closeSync(this.file);
  }

  private read(length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (readSync(this.file, bytes) !== length) throw new Error("The stream ends too soon.");
    return bytes;
  }
}
