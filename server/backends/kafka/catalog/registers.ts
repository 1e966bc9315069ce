/**
 * Named values that all nodes agree on, in a compacted topic of one partition. Each node follows it, and keeps them all.
 *
 * Kafka has no compare-and-set, so this is how a race is settled: of a name's records, the one with the highest revision
 * counts, and the first written among equals. Each has a key of its own, so compaction removes only those that a writer
 * has seen beaten, and a node that starts later comes to the same result.
 */
import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { LogRecord } from "../broker/batches.ts";
import { Follower } from "../broker/follower.ts";
import type { Topic } from "../broker/topics.ts";
import { decode, encode } from "../format.ts";

const claimSchema = z.object({ name: z.string(), revision: z.number(), value: z.unknown() });
type Claim = z.infer<typeof claimSchema> & { readonly key: string };

export class Registers {
  readonly follower: Follower;
  private readonly current = new Map<string, Claim>();
  private readonly beaten = new Set<string>();
  /** This node's open claims, and whether each has won. */
  private readonly mine = new Map<string, boolean>();
  private readonly listeners: ((name: string) => void)[] = [];

  constructor(
    private readonly topic: Topic,
    signal: AbortSignal,
  ) {
    this.follower = new Follower(topic.log, signal, ({ records, gone }) => {
      if (gone) throw new Error(`${topic.log.topic} has lost records`);
      for (const record of records) this.read(record);
    });
  }

  async start(): Promise<void> {
    this.follower.follow(0, (await this.topic.log.starts())[0] ?? 0);
    await this.catchUp();
  }

  catchUp(): Promise<void> {
    return this.follower.catchUp();
  }

  names(): Iterable<string> {
    return this.current.keys();
  }

  /** 0 for a name that has no value. */
  revision(name: string): number {
    return this.current.get(name)?.revision ?? 0;
  }

  get<T>(name: string, schema: z.ZodType<T>): T | undefined {
    const claim = this.current.get(name);
    return claim && schema.parse(claim.value);
  }

  onChange(listener: (name: string) => void): void {
    this.listeners.push(listener);
  }

  /** False if another write reached this revision first. By default, replaces the value as this node last saw it. */
  async set(name: string, value: unknown, revision = this.revision(name) + 1): Promise<boolean> {
    const key = `${name} ${randomUUID()}`;
    this.mine.set(key, false);
    try {
      await this.topic.appender.append([{ partition: 0, key, value: encode({ name, revision, value }) }]);
      await this.catchUp();
      return this.mine.get(key) === true;
    } finally {
      this.mine.delete(key);
      // If this fails, the next write of any node tries again.
      const removals = [...this.beaten].map((beaten) => ({ partition: 0, key: beaten, value: null }));
      this.topic.appender.append(removals).catch(() => undefined);
    }
  }

  private read(record: LogRecord): void {
    const key = String(record.key);
    if (record.value === null) this.beaten.delete(key);
    const claim = decode(claimSchema, record.value);
    const current = claim && this.current.get(claim.name);
    if (!claim || current?.key === key) return;
    if (current && current.revision >= claim.revision) {
      this.beaten.add(key);
      return;
    }
    if (current) this.beaten.add(current.key);
    if (this.mine.has(key)) this.mine.set(key, true);
    this.current.set(claim.name, { ...claim, key });
    for (const listener of this.listeners) listener(claim.name);
  }
}
