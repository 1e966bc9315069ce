/**
 * A checkpoint is a partition's state at an offset, so that a new owner need not replay from the beginning and the
 * records before it can go. Its pieces are in the checkpoints topic. It counts once a register of the catalog names it.
 *
 * A writer replaces only the checkpoint that it saw before it wrote its first piece, and only with a later one. So two
 * owners of one partition can both write, and neither deletes what the checkpoint that counts still needs.
 */
import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import type { Topics } from "../broker/topics.ts";
import type { Registers } from "../catalog/registers.ts";
import { emptyTail, type TailState, tailStateSchema } from "../deltas/tail.ts";
import { PieceReader, piecesOf, type Saved } from "./saved.ts";

const indexSchema = z.object({
  id: z.string(),
  /** The offset in the events topic at which to go on. */
  next: z.number(),
  /** The offsets of its pieces lie from `from` up to `to`, perhaps among those of another. */
  from: z.number(),
  to: z.number(),
  pieces: z.number(),
  bytes: z.number(),
  mark: tailStateSchema,
  /** The revision of the tables that its oldest event sees. */
  oldestTableRevision: z.number().default(0),
});
export type Index = z.infer<typeof indexSchema>;
type CheckpointPlace = Pick<Index, "next" | "mark" | "oldestTableRevision">;

const pieceBytes = 2 ** 20;

const registerOf = (partition: number): string => `checkpoint/${partition}`;

export class Checkpoints {
  constructor(
    private readonly topics: Pick<Topics, "checkpoints" | "events">,
    private readonly registers: Registers,
  ) {}

  latest(partition: number): Index | undefined {
    return this.registers.get(registerOf(partition), indexSchema);
  }

  /** From where to follow each partition of the deltas topic. */
  tails(): TailState[] {
    return this.all().map((index) => index?.mark ?? emptyTail);
  }

  /** No owner, now or after a failover, reads the tables as of an earlier revision. */
  get oldestTableRevision(): number {
    return Math.min(...this.all().map((index) => index?.oldestTableRevision ?? 0));
  }

  /** `place.mark` must cover the deltas of every record before `place.next`. */
  async write(partition: number, saved: Saved, place: CheckpointPlace, signal: AbortSignal): Promise<void> {
    const { next } = place;
    const { checkpoints, events } = this.topics;
    const revision = this.registers.revision(registerOf(partition)) + 1;
    if (next <= (this.latest(partition)?.next ?? 0)) return;

    const [start = 0] = (await checkpoints.log.ends()).slice(partition);
    const index: Index = { id: randomUUID(), ...place, from: start, to: start, pieces: 0, bytes: 0 };
    for (const value of piecesOf(index.id, saved, Math.min(pieceBytes, checkpoints.appender.maxValueBytes))) {
      signal.throwIfAborted();
      const [offset = 0] = await checkpoints.appender.append([{ partition, value }]);
      index.to = offset + 1;
      index.pieces++;
      index.bytes += value.length;
    }
    if (!(await this.registers.set(registerOf(partition), index, revision))) return;
    await Promise.all([checkpoints.log.dropBefore(partition, index.from), events.log.dropBefore(partition, next)]);
  }

  /** Rejects if pieces are missing, as when a later checkpoint has just replaced this one. */
  async read(partition: number, { id, from, to, pieces }: Index, signal: AbortSignal): Promise<Saved> {
    const { log } = this.topics.checkpoints;
    const reader = new PieceReader(id);
    for await (const { value } of log.read(partition, from, to)) {
      await nextTurn(undefined, { signal });
      reader.add(value);
    }
    if (reader.count === pieces) return reader.saved();
    throw new Error(`partition ${partition} of ${log.topic} has ${reader.count} of ${pieces} pieces`);
  }

  private all(): (Index | undefined)[] {
    return Array.from({ length: this.topics.events.partitions }, (_, partition) => this.latest(partition));
  }
}
