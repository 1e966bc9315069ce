/**
 * Appends to one topic in the order of the calls, with one write in flight, which calls that arrive together share.
 * Keeps each record until it is written. A write whose fate is unknown is never repeated here: all that waits is
 * refused, so no record lands after an earlier one of its call that did not.
 */
import { pause } from "../waiting.ts";
import { brokerAway } from "./errors.ts";
import type { Log, NewRecord } from "./log.ts";

interface Call {
  readonly offsets: number[];
  missing: number;
  readonly resolve: (offsets: number[]) => void;
  readonly reject: (error: unknown) => void;
}

interface Entry {
  readonly record: NewRecord;
  readonly call: Call;
  readonly index: number;
}

/** More than the framing of one record, and than that of a batch. */
const overhead = 128;
const requestBytes = 16 * 2 ** 20;
const retries = 3;

export class Appender {
  private readonly log: Pick<Log, "write">;
  private readonly batchBytes: number;
  private queue: Entry[] = [];
  private busy = false;

  /** `batchBytes` is the topic's `max.message.bytes`, which Kafka applies to a partition's whole batch. */
  constructor(log: Pick<Log, "write">, batchBytes: number) {
    this.log = log;
    this.batchBytes = batchBytes;
  }

  /** The largest value that fits, beside a key of ordinary length. */
  get maxValueBytes(): number {
    return this.batchBytes - 1024;
  }

  /** Resolves to the records' offsets. After a rejection, any of them may have been written. */
  append(records: readonly NewRecord[]): Promise<number[]> {
    if (records.length === 0) return Promise.resolve([]);
    return new Promise((resolve, reject) => {
      const call: Call = { offsets: [], missing: records.length, resolve, reject };
      for (const [index, record] of records.entries()) this.queue.push({ record, call, index });
      if (!this.busy) setImmediate(() => this.drain());
      this.busy = true;
    });
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      const entries = this.takeBatch();
      try {
        await this.write(entries);
      } catch (error) {
        for (const { call } of entries.concat(this.queue.splice(0))) call.reject(brokerAway(error));
      }
    }
    this.busy = false;
  }

  private takeBatch(): Entry[] {
    const sizes = new Map<number, number>();
    const waiting = this.queue;
    this.queue = [];
    let total = 0;
    return waiting.filter((entry) => {
      const { partition, key, value } = entry.record;
      const bytes = (value?.length ?? 0) + Buffer.byteLength(key ?? "") + overhead;
      const before = sizes.get(partition);
      const fits = total < requestBytes && (before === undefined || before + bytes <= this.batchBytes);
      sizes.set(partition, fits ? (before ?? overhead) + bytes : Number.POSITIVE_INFINITY);
      if (fits) total += bytes;
      else this.queue.push(entry);
      return fits;
    });
  }

  private async write(entries: readonly Entry[], attempt = 0): Promise<void> {
    const results = await this.log.write(entries.map(({ record }) => record));
    const counts = new Map<number, number>();
    const again: Entry[] = [];
    for (const entry of entries) {
      const { record, call, index } = entry;
      const result = results.get(record.partition);
      if (!result) throw new Error(`the broker did not answer for partition ${record.partition}`);
      if ("error" in result) {
        if (!result.harmless || attempt === retries) throw result.error;
        again.push(entry);
        continue;
      }
      const position = counts.get(record.partition) ?? 0;
      counts.set(record.partition, position + 1);
      call.offsets[index] = result.offset + position;
      if (--call.missing === 0) call.resolve(call.offsets);
    }
    if (again.length === 0) return;
    await pause(100 * 2 ** attempt);
    await this.write(again, attempt + 1);
  }
}
