/**
 * Sorts any number of events by time, ties as added, by an external merge sort.
 * Keeps a few megabytes of events in memory. The rest wait in sorted runs in a temporary file that has no name, so it
 * goes however the process ends. Input that is already in order makes one run. Reading keeps one block of each run.
 */
import { type FileHandle, mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { byTime } from "./order.ts";

/** Batches come from slices of input, so their number bounds the bytes in memory however large an event is. */
const defaultBatchesInMemory = 48;
const blocksInSpill = 96;

interface Block {
  readonly position: number;
  readonly length: number;
}

interface Run {
  readonly blocks: Block[];
  lastTs: number;
}

interface Reading {
  readonly blocks: Iterator<Block>;
  events: IdentifiedEvent[];
}

async function openUnnamed(): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), "thetawatch-"));
  try {
    return await open(join(folder, "events"), "w+", 0o600);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const lastTime = ({ events }: Reading): number => events.at(-1)?.ts ?? Number.POSITIVE_INFINITY;

export class Spool {
  count = 0;
  private batches: IdentifiedEvent[][] = [];
  private runs: Run[] = [];
  private file: FileHandle | undefined;
  private size = 0;

  constructor(private readonly batchesInMemory = defaultBatchesInMemory) {}

  async add(events: IdentifiedEvent[]): Promise<void> {
    this.count += events.length;
    if (this.batches.push(events) >= this.batchesInMemory) await this.spill();
  }

  /** Call it once, after the last `add`. */
  async *sorted(): AsyncGenerator<IdentifiedEvent[]> {
    if (this.file) await this.spill();
    yield* this.file ? this.merge(this.file) : this.takeBlocks();
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private takeBlocks(): IdentifiedEvent[][] {
    const events = this.batches.splice(0).flat().sort(byTime);
    const size = Math.ceil(events.length / blocksInSpill);
    const blocks: IdentifiedEvent[][] = [];
    for (let start = 0; start < events.length; start += size) blocks.push(events.slice(start, start + size));
    return blocks;
  }

  private async spill(): Promise<void> {
    const blocks = this.takeBlocks();
    const firstTs = blocks[0]?.[0]?.ts;
    if (firstTs === undefined) return;
    let run = this.runs.at(-1);
    if (!run || firstTs < run.lastTs) {
      run = { blocks: [], lastTs: firstTs };
      this.runs.push(run);
    }
    run.lastTs = blocks.at(-1)?.at(-1)?.ts ?? firstTs;
    const texts = blocks.map((block) => Buffer.from(JSON.stringify(block)));
    for (const { length } of texts) {
      run.blocks.push({ position: this.size, length });
      this.size += length;
    }
    try {
      this.file ??= await openUnnamed();
      await this.file.writeFile(Buffer.concat(texts));
    } catch (cause) {
      const why = cause instanceof Error ? cause.message : String(cause);
      throw new Error(`Cannot sort in ${tmpdir()} (${why}). Set TMPDIR, or add --no-sort if the input is in order.`, {
        cause,
      });
    }
  }

  /** Each round hands on what comes before the earliest end of a block in hand, which empties that block. */
  private async *merge(file: FileHandle): AsyncGenerator<IdentifiedEvent[]> {
    const readings = this.runs.map(({ blocks }): Reading => ({ blocks: blocks.values(), events: [] }));
    for (;;) {
      for (const reading of readings) {
        const next = reading.events.length === 0 ? reading.blocks.next() : undefined;
        if (next === undefined || next.done) continue;
        const { buffer } = await file.read({ buffer: Buffer.allocUnsafe(next.value.length), ...next.value });
        reading.events = JSON.parse(buffer.toString());
      }
      const until = readings.reduce((least, reading) => Math.min(least, lastTime(reading)), Number.POSITIVE_INFINITY);
      if (until === Number.POSITIVE_INFINITY) return;
      // That run may have more events at the same time, and they come before those of later runs.
      const emptied = readings.findIndex((reading) => lastTime(reading) === until);
      const due = readings.flatMap(({ events }, run) => {
        const kept = events.findIndex(({ ts }) => ts > until || (ts === until && run > emptied));
        return events.splice(0, kept === -1 ? events.length : kept);
      });
      yield due.sort(byTime);
    }
  }
}
