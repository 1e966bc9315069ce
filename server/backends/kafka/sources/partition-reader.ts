/**
 * One partition of a user's topic, as events. Keeps one fetch of them until they are taken.
 * An event without an id is named by its place, and one without a time gets its record's, so that reading a record again
 * after a failover gives a repeat and not a new event.
 */

import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { Problem } from "../../../errors/problem.ts";
import {
  decodeBody,
  type EventOptions,
  eventOptionsSchema,
  type IngestLimits,
  prepareEvents,
} from "../../../ingest/index.ts";
import type { LogRecord } from "../broker/batches.ts";
import type { Fetched } from "../broker/log.ts";
import type { DeadLetter } from "../dead-letters.ts";
import type { SourceSettings } from "../settings.ts";

interface Read {
  readonly offset: number;
  readonly events: readonly IdentifiedEvent[];
  readonly warnings: readonly string[];
  readonly letter?: DeadLetter;
}

const json = { contentType: "application/json" };

export class PartitionReader {
  /** False only if the partition was seen to have no more in the fetch just made. */
  behind = true;
  readonly partition: number;
  /** The offset to fetch from. */
  next: number;
  private readonly idPrefix: string;
  private reads: Read[] = [];
  private taken = 0;
  private readonly options: EventOptions;

  constructor(
    private readonly source: SourceSettings,
    start: { partition: number; next: number; idPrefix: string },
    private readonly limits: IngestLimits,
  ) {
    this.partition = start.partition;
    this.next = start.next;
    this.idPrefix = `${start.idPrefix}-${start.partition}`;
    this.options = eventOptionsSchema.parse(source.options ?? {});
  }

  get head(): Read | undefined {
    return this.reads[this.taken];
  }

  /** The offset of the first record not taken. */
  get position(): number {
    return this.head?.offset ?? this.next;
  }

  take(): void {
    this.taken++;
  }

  async fill({ records, next, end }: Fetched): Promise<void> {
    const reads: Read[] = [];
    // A record with a null value is a tombstone: it tells compaction to remove a key, and is no event.
    for (const record of records) if (record.value !== null) reads.push(await this.read(record));
    this.reads = reads;
    this.taken = 0;
    this.next = next;
    this.behind = next < end;
  }

  private async read(record: LogRecord): Promise<Read> {
    const { topic } = this.source;
    const { offset, value, timestamp } = record;
    try {
      if (!value?.length) throw new Problem(400, "invalid_event", "The record has no value.");
      const now = Date.now();
      const arrival = timestamp > 0 ? Math.min(timestamp, now) : now;
      const guard = { maxFutureMs: this.limits.maxFutureMs + now - arrival };
      let made = 0;
      const makeId = (): string => `${this.idPrefix}-${offset}${made++ > 0 ? `.${made}` : ""}`;
      const decoded = await decodeBody(value, json, this.options, this.limits);
      const { events, warnings } = await prepareEvents(decoded, this.options, guard, arrival, makeId);
      return { offset, events, warnings };
    } catch (error) {
      if (!(error instanceof Problem) || error.status >= 500) throw error;
      const letter = { topic, partition: this.partition, record, code: error.code, reason: error.message };
      return { offset, events: [], warnings: [], letter };
    }
  }
}

/**
 * Takes records from the readers, the earliest event first, for as long as no reader that is behind could have an earlier
 * one. Without this, a backlog would be read partition by partition, and most of it would be late.
 */
export function takeInOrder(readers: readonly PartitionReader[], most: number): Read[] {
  const timeOf = ({ head }: PartitionReader): number =>
    head ? (head.events[0]?.ts ?? -Number.MAX_VALUE) : Number.MAX_VALUE;
  const reads: Read[] = [];
  if (readers.length === 0 || readers.some((reader) => reader.behind && !reader.head)) return reads;
  const times = readers.map(timeOf);
  while (reads.length < most) {
    const at = times.indexOf(Math.min(...times));
    const first = readers[at];
    if (!first?.head) break;
    reads.push(first.head);
    first.take();
    times[at] = timeOf(first);
    if (first.behind && !first.head) break;
  }
  return reads;
}
