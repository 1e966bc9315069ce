/**
 * Parquet files and workbooks -> records. Their libraries read a whole file with no pause, and a small damaged file
 * can make them fill any memory. So they run in a process of their own, with a limit on its heap and its time, and
 * this one reads its rows in slices as it does any text. Keeps only the line that it is in the middle of.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Batch } from "../batch.ts";
import { refusal } from "../messages.ts";
import type { Reading } from "../records.ts";
import { formatNames, type Job } from "./protocol.ts";
import { recordsOf } from "./records.ts";

const extension = extname(import.meta.url);
const program = fileURLToPath(new URL(`child${extension}`, import.meta.url));

/** What the libraries need for each byte that is unpacked, with room to spare. */
const heapPerByte = 24;
const leastHeapMb = 256;
const leastMs = 60_000;
const slowestBytesPerMs = 250;

function nodeFlags(maxBodyBytes: number): string[] {
  const flags: string[] = [];
  if (extension === ".ts") flags.push("--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href);
  const heapMb = Math.max(leastHeapMb, Math.ceil((heapPerByte * maxBodyBytes) / 2 ** 20));
  return Number.isFinite(heapMb) ? [...flags, `--max-old-space-size=${heapMb}`] : flags;
}

async function* printedBy(job: Job, bytes: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const file: Buffer[] = [];
  for await (const piece of bytes) file.push(piece);
  const { maxBodyBytes } = job;
  const timeout = Number.isFinite(maxBodyBytes) ? leastMs + Math.ceil(maxBodyBytes / slowestBytesPerMs) : undefined;
  const told = JSON.stringify({ ...job, maxBodyBytes: Math.min(maxBodyBytes, Number.MAX_SAFE_INTEGER) });
  const child = spawn(process.execPath, [...nodeFlags(maxBodyBytes), program, told], {
    timeout,
    killSignal: "SIGKILL",
  });
  try {
    await once(child, "spawn");
    const [closed, complaint] = [once(child, "close"), text(child.stderr)];
    // If it stops before it has read the file, its exit says why.
    child.stdin.on("error", () => {});
    for (const piece of file.splice(0)) child.stdin.write(piece);
    child.stdin.end();
    yield* child.stdout.setEncoding("utf8");
    const [status, signal] = await closed;
    if (status === 0) return;
    const name = formatNames[job.format];
    if (signal === null && status !== 134) throw new Error(`Cannot read the ${name}: ${await complaint}`);
    const message = `The ${name} takes too much memory or time to read. It is damaged, or too large: save it in parts, or as CSV.`;
    throw refusal("body_too_large", "", message, 413);
  } finally {
    child.kill("SIGKILL");
  }
}

export async function* readBinaryRecords(
  format: Job["format"],
  bytes: AsyncIterable<Buffer>,
  reading: Reading,
): AsyncGenerator<Batch> {
  const { maxBodyBytes, maxEventBytes, maxEventDepth } = reading.limits;
  const job = { format, sheet: reading.options.sheet, maxBodyBytes, maxEventBytes, maxEventDepth };
  const printed = printedBy(job, bytes);
  try {
    yield* recordsOf(format, reading.size.counted(printed), reading);
  } finally {
    await printed.return(undefined);
  }
}
