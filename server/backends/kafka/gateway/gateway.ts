/**
 * This node's way into the events topic. Writes go out in the order of their calls, one round at a time, and the
 * requests of a round share their records. Each is answered from the receipts of the partitions' owners, which the next
 * round does not wait for. Keeps a request until it is answered, up to `maxPendingBytes`.
 */

import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import { Semaphore } from "../../../capacity/semaphore.ts";
import { finishInSlices } from "../../../capacity/slices.ts";
import { Problem } from "../../../errors/problem.ts";
import type { Published, PublishOptions } from "../../backend.ts";
import type { Topic } from "../broker/topics.ts";
import type { Catalog, Routing } from "../catalog/patterns.ts";
import type { ClusterDeadlines } from "../deadlines.ts";
import type { EventQueries } from "../peers/event-queries.ts";
import type { Owners } from "../peers/owners.ts";
import { capacitySchema, type PartReceipt, type Receipt, receiptAnswerSchema } from "../peers/questions.ts";
import type { Input } from "../records.ts";
import { type Announcer, toAllPartitions } from "./announcer.ts";
import { deltasOf, publishedOf } from "./outcome.ts";
import { type Packed, type Part, pack, split } from "./parts.ts";
import { scoresOf } from "./scores.ts";

interface GatewayServices {
  readonly catalog: Catalog;
  readonly announcer: Announcer;
  readonly owners: Owners;
  readonly eventQueries: EventQueries;
  readonly deadlines: ClusterDeadlines;
}

interface Request {
  readonly events: readonly IdentifiedEvent[];
  readonly returnDeltas: boolean;
  readonly returnScores: boolean;
  readonly resolve: (published: Published) => void;
  readonly reject: (error: unknown) => void;
}

interface SplitRequest extends Request {
  readonly parts: readonly Part[];
  readonly warnings: readonly string[];
}

/** Room for the keys of a record besides its parts. */
const headBytes = 256;

export class Gateway {
  private readonly lock = new Semaphore(1);
  private readonly unanswered = new Set<Promise<unknown>>();
  /** Partitions whose owner last said that it had no room. */
  private readonly full = new Set<number>();
  /** The round that has not begun, which later requests may join. */
  private gathering: Request[] | undefined;
  private pendingBytes = 0;

  constructor(
    private readonly topic: Topic,
    private readonly services: GatewayServices,
    private readonly maxPendingBytes: number,
  ) {}

  /** The most bytes that the JSON of one event is sure to be allowed. */
  get maxEventBytes(): number {
    return this.topic.appender.maxValueBytes - 4 * headBytes;
  }

  async publish(events: readonly IdentifiedEvent[], options: PublishOptions): Promise<Published> {
    const { bytes, returnDeltas, returnScores = false } = options;
    if (this.pendingBytes > 0 && this.pendingBytes + bytes > this.maxPendingBytes) {
      const detail = `More than ${this.maxPendingBytes} bytes of requests wait for the cluster (maxPendingBytes).`;
      this.services.deadlines.noteOutage();
      throw new Problem(503, "too_much_pending", detail);
    }
    this.pendingBytes += bytes;
    try {
      return await this.track(
        new Promise((resolve, reject) => this.join({ events, returnDeltas, returnScores, resolve, reject })),
      );
    } finally {
      this.pendingBytes -= bytes;
    }
  }

  retract({ type, id }: EventRef): Promise<Receipt[]> {
    return this.broadcast(() => ({ kind: "retract", at: Date.now(), reply: "counts", event: { type, id } }));
  }

  moveClock(ts: number, names?: readonly string[]): Promise<Receipt[]> {
    return this.broadcast(() => {
      const patterns = names?.map((name) => this.services.catalog.require(name).name);
      return { kind: "clock", at: Date.now(), reply: "counts", ts, patterns };
    });
  }

  /** Resolves once every write so far has been answered. */
  async drain(): Promise<void> {
    await Promise.allSettled(this.unanswered);
  }

  private async track<T>(write: Promise<T>): Promise<T> {
    this.unanswered.add(write);
    try {
      return await write;
    } catch (error) {
      if (error instanceof Problem && error.status === 503) this.services.deadlines.noteOutage();
      throw error;
    } finally {
      this.unanswered.delete(write);
    }
  }

  private broadcast(inputOf: () => Input): Promise<Receipt[]> {
    this.gathering = undefined;
    const written = this.lock.run(1, async () => {
      await this.services.announcer.synchronise();
      return this.topic.appender.append(toAllPartitions(this.topic, inputOf()));
    });
    const places = (offsets: number[]) => offsets.map((offset, partition) => ({ partition, offset }));
    return this.track(written.then((offsets) => this.receipts(places(offsets))));
  }

  private join(request: Request): void {
    if (!this.gathering) {
      const round: Request[] = [];
      this.gathering = round;
      this.lock.run(1, () => this.write(round)).catch((error: unknown) => refuse(round, error));
    }
    this.gathering.push(request);
  }

  private async write(round: readonly Request[]): Promise<void> {
    try {
      await this.requireCapacity();
      await this.services.announcer.synchronise();
    } finally {
      if (this.gathering === round) this.gathering = undefined;
    }
    const { routing } = this.services.catalog;
    const limit = this.topic.appender.maxValueBytes - headBytes;

    // A request that wants its own deltas shares no record with another.
    const groups: SplitRequest[][] = [];
    for (const request of round) {
      try {
        const parts = await finishInSlices(split(request.events, routing.lanes, limit));
        const warnings = await finishInSlices(routing.fieldChecker.inspect(request.events));
        const last = groups.at(-1);
        if (last && !last[0]?.returnDeltas && !request.returnDeltas) last.push({ ...request, parts, warnings });
        else groups.push([{ ...request, parts, warnings }]);
      } catch (error) {
        request.reject(error);
      }
    }

    const writes = groups.map((group) => {
      // Where a clock is all that moves, only a deadline could give a delta to wait for.
      const awaited = (hasEvents: boolean): boolean => hasEvents || routing.hasDeadline;
      const reply = group[0]?.returnDeltas ? "deltas" : "counts";
      const scores = group.some((request) => request.returnScores) || undefined;
      const parts = group.flatMap((request) => request.parts);
      const records = pack(parts, this.topic.partitions, limit, Date.now(), (has) =>
        awaited(has) ? { reply, scores } : {},
      );
      const written = this.topic.appender.append(records);
      written
        .then((offsets) => records.map((record, index) => ({ ...record, offset: offsets[index] ?? 0 })))
        .then((placed) =>
          this.answer(
            group,
            placed.filter((record) => awaited(record.parts.length > 0)),
            routing,
          ),
        )
        .catch((error: unknown) => refuse(group, error));
      return written;
    });
    await Promise.allSettled(writes);
  }

  private async answer(
    group: readonly SplitRequest[],
    records: readonly (Packed & { offset: number })[],
    routing: Routing,
  ): Promise<void> {
    const receipts = await this.receipts(records);
    const byPart = new Map<Part, PartReceipt | undefined>();
    for (const [index, { parts }] of records.entries()) {
      for (const [at, part] of parts.entries()) byPart.set(part, receipts[index]?.parts[at]);
    }
    const answers = group.map(async ({ events, parts, warnings, returnDeltas, returnScores, resolve }) => {
      const scores =
        returnScores && (await scoresOf(events, parts, byPart, (ids) => this.services.eventQueries.scores(ids)));
      resolve({
        ...publishedOf(events.length, parts, byPart, warnings, routing),
        ...(returnDeltas && deltasOf(receipts)),
        ...(scores && { scores }),
      });
    });
    await Promise.all(answers);
  }

  private async receipts(places: readonly { partition: number; offset: number }[]): Promise<Receipt[]> {
    const questions = places.map(
      ({ partition, offset }) => ({ kind: "receipt", partition, upTo: offset + 1 }) as const,
    );
    const answers = await this.services.owners.ask(questions, receiptAnswerSchema);
    for (const [index, { partition }] of places.entries()) if (answers[index]?.full) this.full.add(partition);
    return answers.map(({ receipt }) => receipt);
  }

  private async requireCapacity(): Promise<void> {
    if (this.full.size === 0) return;
    const questions = [...this.full].map((partition) => ({ kind: "capacity", partition, upTo: 0 }) as const);
    const full = (await this.services.owners.ask(questions, capacitySchema)).find((room) => room.full)?.full;
    if (full) throw new Problem(full.status, full.code, full.detail);
    this.full.clear();
  }
}

function refuse(requests: readonly Request[], error: unknown): void {
  for (const { reject } of requests) reject(error);
}
