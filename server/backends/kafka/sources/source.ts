/**
 * A user's topic: a feed for each partition that this node is to read, and the offsets reached, which the catalog keeps.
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
import { Feed } from "./feed.ts";

export interface Reach {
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
  private readonly feeds = new Map<number, Feed>();
  private readonly log: Log;
  private lookedAt = 0;
  private failure: { reason: string; missing: boolean; since: number; at: number } | undefined;

  constructor(
    private readonly settings: SourceSettings,
    private readonly reach: Reach,
  ) {
    this.log = new Log(reach.brokers, settings.topic);
  }

  /** The first time, fixes where each partition begins. One that is added later is read from its start. */
  async pin(): Promise<void> {
    const { registers } = this.reach;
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

  /** The feeds to take from. */
  get ready(): Feed[] {
    return this.failure ? [] : [...this.feeds.values()];
  }

  /** Fetches for the feeds that are empty. */
  async refill(): Promise<void> {
    if (this.failure && Date.now() - this.failure.at < restMs) return;
    try {
      for (const feed of this.feeds.values()) feed.behind = true;
      await this.openFeeds();
      const empty = [...this.feeds.values()].filter((feed) => !feed.head);
      for (const fetched of await this.log.fetch(new Map(empty.map((feed) => [feed.partition, feed.next])))) {
        const feed = this.feeds.get(fetched.partition);
        if (feed) await (fetched.gone ? this.skipLost(feed) : feed.fill(fetched));
      }
      this.failure = undefined;
    } catch (error) {
      const reason = reasonOf(error);
      if (reason !== this.failure?.reason)
        this.reach.logger.warn({ topic: this.log.topic, reason }, "A source cannot be read");
      const missing = isUnknownTopic(error);
      this.failure = { reason, missing, since: this.failure?.since ?? Date.now(), at: Date.now() };
    }
  }

  async save(): Promise<void> {
    const { registers } = this.reach;
    const moved = [...this.feeds.values()].filter(({ partition, position }) => position !== this.saved(partition));
    await Promise.all(moved.map(({ partition, position }) => registers.set(this.nameOf(partition), position)));
  }

  private nameOf(partition: number): string {
    return `source/${this.settings.topic}/${partition}`;
  }

  private saved(partition: number): number | undefined {
    return this.reach.registers.get(this.nameOf(partition), z.number());
  }

  private async openFeeds(): Promise<void> {
    const { brokers, leads, limits } = this.reach;
    const { topic, spread } = this.settings;
    // Asked before any wait, so that all topics that are merged get the same answer.
    const readsAll = leads("sources");
    if (Date.now() - this.lookedAt > lookAgainMs) {
      brokers.forgetLeaders(topic);
      this.lookedAt = Date.now();
    }
    const partitions = [...(await this.log.leaders()).keys()];
    const mine = partitions.filter((partition) => (spread ? leads(this.nameOf(partition)) : readsAll));
    for (const partition of this.feeds.keys()) if (!mine.includes(partition)) this.feeds.delete(partition);
    const fresh = mine.filter((partition) => !this.feeds.has(partition));
    if (fresh.length === 0) return;

    await this.pin();
    for (const partition of fresh) {
      this.feeds.set(partition, new Feed(this.settings, partition, this.saved(partition) ?? 0, limits));
    }
  }

  private async skipLost(feed: Feed): Promise<void> {
    const start = (await this.log.starts())[feed.partition] ?? 0;
    const facts = { topic: this.log.topic, partition: feed.partition, wanted: feed.next, start };
    this.reach.logger.error(facts, "A source no longer has the next record, so it is read from its start");
    feed.next = start;
  }
}
