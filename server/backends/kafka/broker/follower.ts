/**
 * Follows some partitions of a topic, with one long poll open to each of their leaders, through any outage.
 * Keeps a position for each partition. Fetches from a leader again only when `onFetched` is done with the last.
 */
import { pause, repeat, Waiters } from "../waiting.ts";
import { brokerAway } from "./errors.ts";
import type { Fetched, Log } from "./log.ts";

const pollMs = 500;
const retryMs = 200;
const catchUpMs = 15_000;

export class Follower {
  /** Why the latest poll failed, if it did. */
  failure: unknown;
  private readonly positions = new Map<number, { next: number }>();
  /** While a leader changes, no two loops may fetch the same partition. */
  private readonly fetching = new Set<number>();
  private readonly loops = new Set<string>();
  private readonly progress = new Waiters();

  constructor(
    private readonly log: Log,
    private readonly signal: AbortSignal,
    /** Is given the same records again if it throws. Decides, by `follow` or `leave`, about a partition that is `gone`. */
    private readonly onFetched: (fetched: Fetched) => void | Promise<void>,
  ) {
    void repeat(() => this.startLoops(), { everyMs: retryMs, signal, onError: (error) => this.fail(error) });
  }

  follow(partition: number, next: number): void {
    this.positions.set(partition, { next });
    this.progress.changed();
  }

  leave(partition: number): void {
    this.positions.delete(partition);
  }

  /** Resolves once all that was written before the call has been handled. */
  async catchUp(): Promise<void> {
    const ends = await this.log.ends();
    const reached = (): boolean => [...this.positions].every(([partition, { next }]) => next >= (ends[partition] ?? 0));
    if (await this.progress.until(reached, catchUpMs)) return;
    throw brokerAway(this.failure ?? `this node is behind in ${this.log.topic}`);
  }

  private fail(error: unknown): void {
    this.failure = error;
  }

  private async leaderNames(): Promise<string[]> {
    return (await this.log.leaders()).map((leader) => `${leader?.host}:${leader?.port}`);
  }

  private async startLoops(): Promise<void> {
    for (const [partition, leader] of (await this.leaderNames()).entries()) {
      if (this.positions.has(partition) && !this.loops.has(leader)) void this.loop(leader);
    }
    if (this.positions.size === 0) this.failure = undefined;
  }

  private async loop(leader: string): Promise<void> {
    this.loops.add(leader);
    try {
      while (!this.signal.aborted && (await this.poll(leader))) this.failure = undefined;
    } catch (error) {
      this.fail(error);
      await pause(retryMs, this.signal);
    }
    this.loops.delete(leader);
  }

  /** False if this leader has none of our partitions any more. */
  private async poll(leader: string): Promise<boolean> {
    const leaders = await this.leaderNames();
    const asked = new Map([...this.positions].filter(([at]) => leaders[at] === leader && !this.fetching.has(at)));
    for (const partition of asked.keys()) this.fetching.add(partition);
    try {
      const offsets = new Map([...asked].map(([partition, { next }]) => [partition, next]));
      const handled = (await this.log.fetch(offsets, pollMs)).map(async (fetched) => {
        const position = asked.get(fetched.partition);
        if (!position || position !== this.positions.get(fetched.partition)) return;
        if (fetched.gone || fetched.next > position.next) await this.onFetched(fetched);
        position.next = fetched.next;
        this.progress.changed();
      });
      for (const outcome of await Promise.allSettled(handled)) if (outcome.status === "rejected") throw outcome.reason;
    } finally {
      for (const partition of asked.keys()) this.fetching.delete(partition);
    }
    return asked.size > 0;
  }
}
