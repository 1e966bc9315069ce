/**
 * A user's topic: a reader for each partition that this node is to read, and the offsets reached, which the catalog keeps.
 * An offset is saved only after its records were applied, so another node may read some again, but skips none.
 */
import type { Logger } from "pino";
import { z } from "zod";
import type { IngestLimits } from "../../../ingest/index.ts";
import type { Brokers } from "../broker/brokers.ts";
import { isUnknownTopic, reasonOf } from "../broker/errors.ts";
import { Log } from "../broker/log.ts";
import type { Registers } from "../catalog/registers.ts";
import type { SourceSettings } from "../settings.ts";
import { PartitionReader } from "./partition-reader.ts";

export interface SourceServices {
  readonly brokers: Brokers;
  readonly registers: Registers;
  readonly limits: IngestLimits;
  readonly leads: (job: string) => boolean;
  readonly logger: Logger;
}

const lookAgainMs = 10_000;
const restMs = 1000;
const holdUpMs = 30_000;

export class Source {
  private readonly readers = new Map<number, PartitionReader>();
  private readonly log: Log;
  private lookedAt = 0;
  private failure: { reason: string; missing: boolean; since: number; at: number } | undefined;

  constructor(
    private readonly settings: SourceSettings,
    private readonly services: SourceServices,
  ) {
    this.log = new Log(services.brokers, settings.topic);
  }

  /** The first time, fixes where each partition begins. One that is added later is read from its start. */
  async pin(): Promise<void> {
    const { registers } = this.services;
    await registers.catchUp();
    if (this.saved(0) !== undefined) return;
    const first = await (this.settings.from === "latest" ? this.log.ends() : this.log.starts());
    await Promise.all(first.map((offset, partition) => registers.set(this.nameOf(partition), offset, 1)));
  }

  /** Whether other topics should wait for this one, lest its events be late when it is back. Not for long. */
  get holdsUp(): boolean {
    const failure = this.failure;
    return failure !== undefined && !failure.missing && Date.now() - failure.since < holdUpMs;
  }

  /** The readers to take from. */
  get ready(): PartitionReader[] {
    return this.failure ? [] : [...this.readers.values()];
  }

  /** Fetches for the readers that are empty. */
  async refill(): Promise<void> {
    if (this.failure && Date.now() - this.failure.at < restMs) return;
    try {
      for (const reader of this.readers.values()) reader.behind = true;
      await this.openReaders();
      const empty = [...this.readers.values()].filter((reader) => !reader.head);
      for (const fetched of await this.log.fetch(new Map(empty.map((reader) => [reader.partition, reader.next])))) {
        const reader = this.readers.get(fetched.partition);
        if (reader) await (fetched.gone ? this.skipLost(reader) : reader.fill(fetched));
      }
      this.failure = undefined;
    } catch (error) {
      const reason = reasonOf(error);
      if (reason !== this.failure?.reason)
        this.services.logger.warn({ topic: this.log.topic, reason }, "A source cannot be read");
      const missing = isUnknownTopic(error);
      this.failure = { reason, missing, since: this.failure?.since ?? Date.now(), at: Date.now() };
    }
  }

  async save(): Promise<void> {
    const { registers } = this.services;
    const moved = [...this.readers.values()].filter(({ partition, position }) => position !== this.saved(partition));
    await Promise.all(moved.map(({ partition, position }) => registers.set(this.nameOf(partition), position)));
  }

  private nameOf(partition: number): string {
    return `source/${this.settings.topic}/${partition}`;
  }

  private saved(partition: number): number | undefined {
    return this.services.registers.get(this.nameOf(partition), z.number());
  }

  private async openReaders(): Promise<void> {
    const { brokers, leads, limits } = this.services;
    const { topic, spread } = this.settings;
    // Asked before any wait, so that all topics that are merged get the same answer.
    const readsAll = leads("sources");
    if (Date.now() - this.lookedAt > lookAgainMs) {
      brokers.forgetLeaders(topic);
      this.lookedAt = Date.now();
    }
    const partitions = [...(await this.log.leaders()).keys()];
    const mine = partitions.filter((partition) => (spread ? leads(this.nameOf(partition)) : readsAll));
    for (const partition of this.readers.keys()) if (!mine.includes(partition)) this.readers.delete(partition);
    const fresh = mine.filter((partition) => !this.readers.has(partition));
    if (fresh.length === 0) return;

    await this.pin();
    for (const partition of fresh) {
      this.readers.set(partition, new PartitionReader(this.settings, partition, this.saved(partition) ?? 0, limits));
    }
  }

  private async skipLost(reader: PartitionReader): Promise<void> {
    const start = (await this.log.starts())[reader.partition] ?? 0;
    const facts = { topic: this.log.topic, partition: reader.partition, wanted: reader.next, start };
    this.services.logger.error(facts, "A source no longer has the next record, so it is read from its start");
    reader.next = start;
  }
}
