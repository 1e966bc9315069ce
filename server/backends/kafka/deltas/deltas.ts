/** Follows the whole deltas topic into the tail, and wakes whoever watches a pattern. */
import type { Watchers } from "../../watchers.ts";
import { Follower } from "../broker/follower.ts";
import type { Topic } from "../broker/topics.ts";
import { Chunk } from "./chunk.ts";
import { DeltaReader } from "./reader.ts";
import { Tail, type TailState } from "./tail.ts";

export class Deltas {
  readonly tail: Tail;
  readonly reader: DeltaReader;
  readonly follower: Follower;

  constructor({ id, log }: Topic, tails: readonly TailState[], signal: AbortSignal, watchers: Watchers) {
    this.tail = new Tail(tails);
    this.reader = new DeltaReader(id, log, this.tail);
    this.follower = new Follower(log, signal, async ({ partition, records, gone }) => {
      if (gone) return this.follower.follow(partition, (await log.starts())[partition] ?? 0);
      const fresh = Chunk.allOf(records).filter((chunk) => this.tail.add(partition, chunk));
      for (const pattern of new Set(fresh.map(({ head }) => head.pattern))) watchers.notifyDeltas(pattern);
    });
    for (const [partition, { next }] of tails.entries()) this.follower.follow(partition, next);
  }

  catchUp(): Promise<void> {
    return this.follower.catchUp();
  }
}
