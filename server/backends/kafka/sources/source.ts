/**
 * A user's topic: a reader for each partition that this node is to read. An offset is saved only after its records were
 * applied, so another node may read some again, but skips none.
 */
import type { Logger } from "pino";
import type { IngestLimits } from "../../../ingest/index.ts";
import type { Brokers } from "../broker/brokers.ts";
import { isRefusal, isUnknownTopic, reasonOf } from "../broker/errors.ts";
import { type Fetched, Log } from "../broker/log.ts";
import { identityOf } from "../broker/topics.ts";
import type { Registers } from "../catalog/registers.ts";
import type { SourceSettings } from "../settings.ts";
import { shared } from "../waiting.ts";
import { SourceOffsets, type Stuck } from "./offsets.ts";
import { PartitionReader } from "./partition-reader.ts";

export interface SourceServices {
  readonly brokers: Brokers;
  readonly registers: Registers;
  readonly limits: IngestLimits;
  readonly leads: (job: string) => boolean;
  readonly logger: Logger;
}

/** Why a topic or one of its partitions is not being read, and when that was last tried. */
interface Failure extends Stuck {
  readonly at: number;
  /** Waiting a little will not mend it. */
  readonly lasting: boolean;
}

const lookAgainMs = 5000;
const restMs = 1000;
const holdUpMs = 30_000;

const isResting = (failure: Failure | undefined): boolean => Date.now() - (failure?.at ?? 0) < restMs;

export class Source {
  private readonly readers = new Map<number, PartitionReader>();
  private readonly unreadable = new Map<number, Failure>();
  private readonly log: Log;
  private offsets: SourceOffsets | undefined;
  private partitions: number[] = [];
  private identifiedAt = 0;
  private failure: Failure | undefined;

  /** Asks which topic has the name now, and starts afresh if it is another. */
  readonly identify = shared(async (): Promise<SourceOffsets> => {
    const { brokers, registers, logger } = this.services;
    const { topic, from } = this.settings;
    const { id, partitions } = await identityOf(brokers, topic);
    if (this.offsets?.topicId !== id || partitions !== this.partitions.length) brokers.forgetLeaders(topic);
    if (this.offsets?.topicId !== id) {
      const offsets = await SourceOffsets.open(registers, this.log, id, from);
      if (this.offsets) logger.warn({ topic }, "A source was deleted and made again, so it is read from its start");
      this.offsets = offsets;
      for (const partition of this.partitions) this.closeReader(partition);
    }
    this.partitions = Array.from({ length: partitions }, (_, partition) => partition);
    this.identifiedAt = Date.now();
    return this.offsets;
  });

  constructor(
    readonly settings: SourceSettings,
    private readonly services: SourceServices,
  ) {
    this.log = new Log(services.brokers, settings.topic);
  }

  /** Why the topic, or one of its partitions, is not being read, by this node or by another. */
  get stuck(): Stuck | undefined {
    const of = (partition: number): Stuck | undefined =>
      this.readers.has(partition) ? this.unreadable.get(partition) : this.offsets?.stuck(partition);
    return this.failure ?? this.partitions.map(of).find(Boolean);
  }

  /** Whether other topics should wait for this one, lest its events be late when it is back. Not for long. */
  get holdsUp(): boolean {
    const { failure } = this;
    return failure !== undefined && !failure.lasting && Date.now() - failure.since < holdUpMs;
  }

  /** The readers to take from. */
  get ready(): PartitionReader[] {
    return this.failure ? [] : [...this.readers.values()].filter(({ partition }) => !this.unreadable.has(partition));
  }

  /** Fetches for the readers that are empty. */
  async refill(): Promise<void> {
    if (isResting(this.failure)) return;
    try {
      for (const reader of this.readers.values()) reader.behind = true;
      const offsets = await this.openReaders();
      const empty = [...this.readers.values()].filter(
        ({ head, partition }) => !head && !isResting(this.unreadable.get(partition)),
      );
      const all = await this.log.fetchReadable(new Map(empty.map(({ partition, next }) => [partition, next])));
      // A fetch names the topic without its id, so what it found may be of a newer topic.
      const found = all.some(({ records, gone }) => gone || records.length > 0);
      if (!found || (await this.identify()) === offsets) for (const fetched of all) await this.accept(fetched);
      this.failure = undefined;
    } catch (error) {
      const missing = isUnknownTopic(error);
      const reason = missing ? "The topic does not exist." : `The topic cannot be read: ${reasonOf(error)}`;
      this.failure = this.failed(this.failure, reason, missing || isRefusal(error));
    }
  }

  async save(): Promise<void> {
    const saves = [...this.readers.values()].map(({ partition, position }) => {
      const failure = this.failure ?? this.unreadable.get(partition);
      return this.offsets?.save(partition, position, failure && { reason: failure.reason, since: failure.since });
    });
    await Promise.all(saves);
  }

  private failed(previous: Failure | undefined, reason: string, lasting: boolean): Failure {
    if (reason !== previous?.reason) this.services.logger.warn({ topic: this.log.topic, reason }, "A source is stuck");
    return { reason, lasting, since: previous?.since ?? Date.now(), at: Date.now() };
  }

  private async accept(fetched: Fetched): Promise<void> {
    const { partition, gone, unreadable } = fetched;
    const reader = this.readers.get(partition);
    if (!reader) return;
    if (unreadable) {
      const reason = `In partition ${partition}, ${unreadable}. To go on after it, delete it with kafka-delete-records.`;
      this.unreadable.set(partition, this.failed(this.unreadable.get(partition), reason, true));
      return;
    }
    this.unreadable.delete(partition);
    await (gone ? this.skipLost(reader) : reader.fill(fetched));
  }

  private async openReaders(): Promise<SourceOffsets> {
    const { registers, leads, limits } = this.services;
    const { topic, spread } = this.settings;
    // Asked before any wait, so that all topics that are merged get the same answer.
    const readsAll = leads("sources");
    const known = !this.failure && Date.now() - this.identifiedAt < lookAgainMs ? this.offsets : undefined;
    const offsets = known ?? (await this.identify());
    const mine = this.partitions.filter((partition) => (spread ? leads(`source/${topic}/${partition}`) : readsAll));
    for (const partition of this.readers.keys()) if (!mine.includes(partition)) this.closeReader(partition);
    const fresh = mine.filter((partition) => !this.readers.has(partition));
    if (fresh.length > 0) await registers.catchUp();
    for (const partition of fresh) {
      const start = { partition, next: offsets.saved(partition) ?? 0, idPrefix: offsets.idPrefix };
      this.readers.set(partition, new PartitionReader(this.settings, start, limits));
    }
    return offsets;
  }

  private closeReader(partition: number): void {
    this.readers.delete(partition);
    this.unreadable.delete(partition);
  }

  private async skipLost(reader: PartitionReader): Promise<void> {
    const start = (await this.log.starts())[reader.partition] ?? 0;
    const facts = { topic: this.log.topic, partition: reader.partition, wanted: reader.next, start };
    this.services.logger.error(facts, "A source no longer has the next record, so it is read from its start");
    reader.next = start;
  }
}
