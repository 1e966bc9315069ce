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
import type { Alert } from "../../../../engine/engine.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Kept } from "../../../../runtime/output.ts";
import type { Exclusion } from "../../../../runtime/saved-state.ts";
import type { Topics } from "../broker/topics.ts";
import type { Registers } from "../catalog/registers.ts";
import { emptyTail, type TailState, tailStateSchema } from "../deltas/tail.ts";
import { decode, encode, trusted } from "../format.ts";
import type { Entry } from "../records.ts";
import type { Saved, SavedHeader } from "./state.ts";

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
});
export type Index = z.infer<typeof indexSchema>;

type Row = [arrival: number, event: IdentifiedEvent, mark?: Exclusion];

const piece = <Kind extends string, Item>(kind: Kind) =>
  z.object({ id: z.string(), kind: z.literal(kind), of: z.string(), items: trusted<Item[]>() });

const pieceSchema = z.discriminatedUnion("kind", [
  piece<"entries", Entry>("entries"),
  piece<"damaged", SavedHeader["damaged"][number]>("damaged"),
  piece<"lanes", SavedHeader["lanes"][number]>("lanes"),
  piece<"kept", Row>("kept"),
  piece<"alerts", Alert>("alerts"),
]);
type Piece = z.infer<typeof pieceSchema>;

const itemsPerPiece = 4096;
const pieceBytes = 2 ** 20;

const registerOf = (partition: number): string => `checkpoint/${partition}`;

function* valuesOf(head: Omit<Piece, "items">, items: readonly unknown[]): Generator<Buffer> {
  const value = items.length <= itemsPerPiece ? encode({ ...head, items }) : undefined;
  if (value && (value.length <= pieceBytes || items.length === 1)) {
    if (items.length > 0) yield value;
    return;
  }
  const length = Math.min(itemsPerPiece, Math.ceil(items.length / 2));
  for (let at = 0; at < items.length; at += length) yield* valuesOf(head, items.slice(at, at + length));
}

function* piecesOf(id: string, { header, kept, alerts }: Saved): Generator<Buffer> {
  for (const kind of ["entries", "damaged", "lanes"] as const) yield* valuesOf({ id, kind, of: "" }, header[kind]);
  for (const [of, items] of alerts) yield* valuesOf({ id, kind: "alerts", of }, items);
  const rowOf = ({ arrival, event, mark }: Kept): Row => (mark ? [arrival, event, mark] : [arrival, event]);
  for (const [of, items] of kept) {
    for (let at = 0; at < items.length; at += itemsPerPiece) {
      yield* valuesOf({ id, kind: "kept", of }, items.slice(at, at + itemsPerPiece).map(rowOf));
    }
  }
}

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
    return Array.from({ length: this.topics.events.partitions }, (_, at) => this.latest(at)?.mark ?? emptyTail);
  }

  /** `mark` must cover the deltas of every record before `next`. */
  async write(partition: number, saved: Saved, next: number, mark: TailState, signal: AbortSignal): Promise<void> {
    const { checkpoints, events } = this.topics;
    const revision = this.registers.revision(registerOf(partition)) + 1;
    if (next <= (this.latest(partition)?.next ?? 0)) return;

    const [start = 0] = (await checkpoints.log.ends()).slice(partition);
    const index: Index = { id: randomUUID(), next, from: start, to: start, pieces: 0, bytes: 0, mark };
    for (const value of piecesOf(index.id, saved)) {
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
    const header: { [Kind in keyof SavedHeader]: SavedHeader[Kind][number][] } = {
      entries: [],
      damaged: [],
      lanes: [],
    };
    const kept = new Map<string, Kept[]>();
    const alerts = new Map<string, Alert[]>();
    let found = 0;
    for await (const { value } of log.read(partition, from, to)) {
      await nextTurn(undefined, { signal });
      const one = decode(pieceSchema, value);
      if (one?.id !== id) continue;
      found++;
      if (one.kind === "entries") header.entries.push(...one.items);
      else if (one.kind === "damaged") header.damaged.push(...one.items);
      else if (one.kind === "lanes") header.lanes.push(...one.items);
      else if (one.kind === "alerts") addTo(alerts, one.of, one.items);
      else
        addTo(
          kept,
          one.of,
          one.items.map(([arrival, event, mark]) => ({ arrival, event, mark })),
        );
    }
    if (found !== pieces) throw new Error(`partition ${partition} of ${log.topic} has ${found} of ${pieces} pieces`);
    return { header, kept, alerts };
  }
}

function addTo<Item>(lists: Map<string, Item[]>, name: string, items: Item[]): void {
  if (!lists.get(name)?.push(...items)) lists.set(name, items);
}
