/**
 * One topic, read and written by partition and offset. Every method rejects with a 503 `Problem`.
 * It speaks the library's protocol layer, since its consumer cannot seek and its producer cannot say which partitions
 * of a failed request were written. The versions used are those of Kafka 2.8, which Kafka 4 still serves.
 */
import {
  type Broker,
  FetchIsolationLevels,
  listOffsetsV6,
  type MessageRecord,
  ProduceAcks,
  ProtocolError,
  produceV9,
  protocolErrors,
  ResponseError,
} from "@platformatic/kafka";
import { shared } from "../waiting.ts";
import { type BatchesRead, type LogRecord, readBatches } from "./batches.ts";
import type { Brokers } from "./brokers.ts";
import type { Connections } from "./connections.ts";
import { brokerAway } from "./errors.ts";
import { fetchBatches } from "./fetch.ts";

export interface NewRecord {
  readonly partition: number;
  readonly key?: string;
  /** Null asks compaction to remove the key. */
  readonly value: Buffer | null;
}

export interface Fetched extends BatchesRead {
  readonly partition: number;
  /** Where the partition ends. */
  readonly end: number;
  /** The offset asked for is not in the log, as when retention has passed it. */
  readonly gone: boolean;
}

/** The offset of a partition's first new record, or why there is none. `harmless` if writing again is in order. */
export type Written = { readonly offset: number } | { readonly error: unknown; readonly harmless: boolean };

const fetchBytes = 2 ** 20;
const replicationMs = 8000;
const { READ_COMMITTED } = FetchIsolationLevels;

/** The library throws if any partition has an error, and attaches the response, which also has the others. */
function despitePartitionErrors<T>(request: Promise<T>): Promise<T> {
  return request.catch((error: unknown) => {
    if (error instanceof ResponseError) return error.response;
    throw error;
  });
}

export class Log {
  private readonly brokers: Brokers;
  private readonly writes: Connections;
  private readonly reads: Connections;
  private readonly polls: Connections;

  /** For each partition, the offset that its next record will get. Covers every write acknowledged before the call. */
  readonly ends = shared(() => this.offsets(-1n));
  readonly starts = shared(() => this.offsets(-2n));

  constructor(
    brokers: Brokers,
    readonly topic: string,
  ) {
    this.brokers = brokers;
    this.writes = brokers.connections();
    this.reads = brokers.connections();
    this.polls = brokers.connections();
  }

  leaders(): Promise<(Broker | undefined)[]> {
    return this.brokers.leaders(this.topic);
  }

  /** Written once all replicas in sync have it. A partition's records make one batch, which is all or nothing. */
  async write(records: readonly NewRecord[]): Promise<Map<number, Written>> {
    const results = new Map<number, Written>();
    const partitions = new Set(records.map((record) => record.partition));
    await this.byLeader(partitions, async (leader, led) => {
      let sent = false;
      try {
        const connection = await this.writes.connect(leader);
        const messages = records.filter(({ partition }) => led.includes(partition)).map((one) => this.message(one));
        sent = true;
        const request = produceV9.api.async(connection, ProduceAcks.ALL, replicationMs, messages, {});
        const response = await this.writes.answer(connection, despitePartitionErrors(request));
        const answers = typeof response === "object" ? response.responses[0]?.partitionResponses : undefined;
        for (const { index, errorCode, errorMessage, baseOffset } of answers ?? []) {
          const error = errorCode === 0 ? undefined : new ProtocolError(errorCode, errorMessage);
          // A leader that is deposed while it waits for its replicas answers with an error and an offset.
          const harmless = error?.hasStaleMetadata && baseOffset < 0n;
          results.set(index, error ? { error, harmless } : { offset: Number(baseOffset) });
        }
      } catch (error) {
        for (const partition of led) results.set(partition, { error, harmless: !sent });
      }
    });
    if ([...results.values()].some((result) => "error" in result)) this.brokers.forgetLeaders(this.topic);
    return results;
  }

  /** With `waitMs`, a broker holds the request until it has something. Only one such call may be open for a broker. */
  async fetch(positions: ReadonlyMap<number, number>, waitMs = 0): Promise<Fetched[]> {
    const fetched = await this.fetchReadable(positions, waitMs);
    const stuck = fetched.find(({ unreadable }) => unreadable);
    if (stuck) throw brokerAway(`in partition ${stuck.partition} of ${this.topic}, ${stuck.unreadable}`);
    return fetched;
  }

  /** Like `fetch`, but a batch that cannot be read stops only its own partition. */
  async fetchReadable(positions: ReadonlyMap<number, number>, waitMs = 0): Promise<Fetched[]> {
    const pool = waitMs > 0 ? this.polls : this.reads;
    const fetched: Fetched[] = [];
    await this.byLeader(positions.keys(), async (leader, led) => {
      const connection = await pool.connect(leader);
      const partitions = led.map((partition) => ({
        partition,
        fetchOffset: BigInt(positions.get(partition) ?? 0),
        partitionMaxBytes: fetchBytes,
        currentLeaderEpoch: -1,
        lastFetchedEpoch: -1,
      }));
      // Only the first partition with records may pass its limit in bytes, so each must get to be first.
      partitions.push(...partitions.splice(0, Math.floor(Math.random() * partitions.length)));
      const topics = [{ topicId: this.topic, partitions }];
      const request = fetchBatches(connection, waitMs, 1, 16 * fetchBytes, READ_COMMITTED, 0, -1, topics, [], "");
      for (const { partition, errorCode, end, aborted, batches } of await pool.answer(connection, request)) {
        const gone = errorCode === protocolErrors.OFFSET_OUT_OF_RANGE?.code;
        if (errorCode !== 0 && !gone) throw new ProtocolError(errorCode);
        fetched.push({ partition, end, gone, ...readBatches(batches, aborted, positions.get(partition) ?? 0) });
      }
    });
    return fetched;
  }

  /** The records from `from` up to `to`, of those that are still kept. */
  async *read(partition: number, from: number, to: number): AsyncGenerator<LogRecord> {
    for (let next = from; next < to; ) {
      const [fetched] = await this.fetch(new Map([[partition, next]]));
      const after = (fetched?.gone ? (await this.starts())[partition] : fetched?.next) ?? next;
      if (after <= next) throw brokerAway(`partition ${partition} of ${this.topic} ends before offset ${to}`);
      for (const record of fetched?.records ?? []) if (record.offset < to) yield record;
      next = after;
    }
  }

  async dropBefore(partition: number, offset: number): Promise<void> {
    const topics = [{ name: this.topic, partitions: [{ partition, offset: BigInt(offset) }] }];
    await this.brokers.administer((admin) => admin.deleteRecords({ topics }));
  }

  private message({ partition, key, value }: NewRecord): MessageRecord {
    // @ts-expect-error The library writes a null value as Kafka defines it, but its type leaves null out.
    return { topic: this.topic, partition, key: key === undefined ? undefined : Buffer.from(key), value };
  }

  private async offsets(timestamp: bigint): Promise<number[]> {
    const offsets = (await this.leaders()).map(() => 0);
    await this.byLeader(offsets.keys(), async (leader, led) => {
      const connection = await this.reads.connect(leader);
      const partitions = led.map((partitionIndex) => ({ partitionIndex, currentLeaderEpoch: -1, timestamp }));
      const request = listOffsetsV6.api.async(connection, -1, READ_COMMITTED, [{ name: this.topic, partitions }]);
      const response = await this.reads.answer(connection, request);
      for (const answer of response.topics[0]?.partitions ?? []) offsets[answer.partitionIndex] = Number(answer.offset);
    });
    return offsets;
  }

  private async byLeader(
    partitions: Iterable<number>,
    ask: (leader: Broker, led: number[]) => Promise<void>,
  ): Promise<void> {
    try {
      const leaders = await this.leaders();
      const groups = new Map<Broker, number[]>();
      for (const partition of partitions) {
        const leader = leaders[partition];
        if (!leader) throw new Error(`partition ${partition} of ${this.topic} has no leader`);
        groups.set(leader, [...(groups.get(leader) ?? []), partition]);
      }
      await Promise.all([...groups].map(([leader, led]) => ask(leader, led)));
    } catch (error) {
      this.brokers.forgetLeaders(this.topic);
      throw brokerAway(error);
    }
  }
}
