/**
 * One partition while this node owns it: applies its records in order, and writes their deltas. It begins at the latest
 * checkpoint, and is silent up to the last label in the deltas topic. It needs no lock: another node that still thinks
 * itself the owner writes the same chunks, and readers drop them.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Logger } from "pino";
import type { Pausable } from "../../../../runtime/pausable.ts";
import { Semaphore } from "../../../capacity/semaphore.ts";
import { finishInSlices, runSlice, sliceMs } from "../../../capacity/slices.ts";
import type { LogRecord } from "../broker/batches.ts";
import type { Fetched } from "../broker/log.ts";
import type { Topics } from "../broker/topics.ts";
import type { Catalog } from "../catalog/patterns.ts";
import type { DeadLetters } from "../dead-letters.ts";
import type { ClusterDeadlines } from "../deadlines.ts";
import type { Deltas } from "../deltas/deltas.ts";
import { decode, encode } from "../format.ts";
import { inputSchema, tableRevisionOf } from "../records.ts";
import type { ClusterTables } from "../tables/cluster-tables.ts";
import { retry, Waiters } from "../waiting.ts";
import type { Checkpoints } from "./checkpoints.ts";
import { Chunker } from "./chunker.ts";
import { Receipts } from "./receipts.ts";
import { PartitionState } from "./state.ts";

export interface PartitionServices {
  readonly topics: Topics;
  readonly catalog: Catalog;
  readonly tables: ClusterTables;
  readonly deltas: Deltas;
  readonly deadlines: ClusterDeadlines;
  readonly checkpoints: Checkpoints;
  readonly deadLetters: DeadLetters;
  readonly logger: Logger;
  /** Changes of patterns may have been among the records that were lost. */
  readonly onLoss: () => void;
}

const unwrittenBytes = 4 * 2 ** 20;
const leastCheckpointBytes = 4 * 2 ** 20;

export class Partition {
  readonly state: PartitionState;
  readonly chunker: Chunker;
  readonly receipts = new Receipts();
  /** Every record before this offset is applied, and its deltas are written. */
  next = 0;
  private readonly lock = new Semaphore(1);
  private readonly progress = new Waiters();
  private unsaved: { bytes: number; since: number } | undefined;
  private whole = true;
  private savedBytes = 0;
  private lastTimeRecord = -1;
  /** The revision of the tables that the next record needs. */
  private neededRevision = 0;
  private tableBytesSeen: number;

  private constructor(
    readonly number: number,
    private readonly services: PartitionServices,
    private readonly signal: AbortSignal,
  ) {
    this.chunker = new Chunker(
      number,
      services.deltas.tail.state(number),
      services.topics.deltas.appender.maxValueBytes,
    );
    this.state = new PartitionState({
      partition: number,
      partitions: services.topics.events.partitions,
      sink: this.chunker,
      compile: (entry) => services.catalog.compile(entry),
      tables: services.tables,
    });
    this.tableBytesSeen = services.tables.bytesRead;
    signal.addEventListener("abort", () => this.progress.changed());
  }

  /** Resolves once it has caught up with the records that there were at the call. */
  static async load(number: number, services: PartitionServices, signal: AbortSignal): Promise<Partition> {
    const { catalog, checkpoints, deltas, tables, topics } = services;
    await catalog.catchUp();
    const checkpoint = checkpoints.latest(number);
    await Promise.all([deltas.catchUp(), tables.catchUp()]);
    const partition = new Partition(number, services, signal);
    if (checkpoint) {
      await finishInSlices(partition.state.restore(await checkpoints.read(number, checkpoint, signal)), signal);
      partition.next = checkpoint.next;
      partition.savedBytes = checkpoint.bytes;
    }
    for (const end = (await topics.events.log.ends())[number] ?? 0; partition.next < end; ) {
      for (const fetched of await topics.events.log.fetch(new Map([[number, partition.next]]))) {
        await partition.handle(fetched);
      }
    }
    return partition;
  }

  /** After a rejection, the state is of no more use. */
  handle({ records, next, gone }: Fetched): Promise<void> {
    return this.lock.run(1, async () => {
      this.signal.throwIfAborted();
      if (gone) return this.skipLost();
      this.whole = false;
      const { tables } = this.services;
      const foreign: LogRecord[] = [];
      const work = this.applyAll(records, foreign);
      while (!runSlice(work, performance.now() + sliceMs).done) {
        if (!tables.has(this.neededRevision)) await this.retry(() => this.readTables());
        await (this.chunker.bytes > unwrittenBytes ? this.writeDeltas() : nextTurn());
        this.signal.throwIfAborted();
      }
      await this.writeDeltas();
      for (const record of foreign) await this.retry(() => this.sendToDeadLetters(record));
      this.next = next;
      this.whole = true;
      this.progress.changed();
    });
  }

  /** False if the records before `upTo` were not applied in time. */
  async reaches(upTo: number, ms: number): Promise<boolean> {
    const reached = (): boolean => this.next >= upTo || this.signal.aborted;
    return (await this.progress.until(reached, ms)) && !this.signal.aborted;
  }

  /** Runs `look` between two fetches, when the state and the written deltas agree. */
  between<T>(look: () => T): Promise<T> {
    return this.lock.run(1, async () => {
      this.signal.throwIfAborted();
      if (!this.whole) throw new Error("a record was left half applied");
      return look();
    });
  }

  needsTimeRecord(now: number): boolean {
    return this.lastTimeRecord < this.next && this.state.nextDeadline <= now;
  }

  /** A deadline passes by way of the log, so that replay passes it at the same place. */
  async passTime(): Promise<void> {
    const record = { partition: this.number, value: encode({ kind: "time", at: Date.now() }) };
    [this.lastTimeRecord = -1] = await this.services.topics.events.appender.append([record]);
  }

  /** Waits for twice the last one's size in records, so that checkpoints cost less than the records do. */
  async checkpointIfDue(maxAgeMs: number): Promise<void> {
    if (!this.unsaved) return;
    const { bytes, since } = this.unsaved;
    if (bytes < Math.max(leastCheckpointBytes, 2 * this.savedBytes) && Date.now() - since < maxAgeMs) return;
    const { checkpoints, deltas } = this.services;
    const { saved, next, covered } = await this.between(() => ({
      saved: this.state.save(),
      next: this.next,
      covered: this.unsaved?.bytes ?? 0,
    }));
    try {
      await deltas.catchUp();
      const place = { next, oldestTableRevision: saved.oldestTableRevision, mark: deltas.tail.state(this.number) };
      await checkpoints.write(this.number, saved, place, this.signal);
    } finally {
      saved.close();
    }
    this.savedBytes = checkpoints.latest(this.number)?.bytes ?? 0;
    const left = this.unsaved.bytes - covered;
    this.unsaved = left > 0 ? { bytes: left, since: Date.now() } : undefined;
  }

  private *applyAll(records: readonly LogRecord[], foreign: LogRecord[]): Pausable<void> {
    const { tables } = this.services;
    for (const record of records) {
      this.unsaved ??= { bytes: 0, since: Date.now() };
      this.unsaved.bytes += record.value?.length ?? 0;
      const input = decode(inputSchema, record.value);
      if (!input) {
        if (record.offset >= this.chunker.replayEnd) foreign.push(record);
        continue;
      }
      this.neededRevision = tableRevisionOf(input);
      while (!tables.has(this.neededRevision)) yield;
      if (input.kind === "tables") {
        // Old rows are freed only by a checkpoint, so changes to tables bring the next one nearer.
        this.unsaved.bytes += tables.bytesRead - this.tableBytesSeen;
        this.tableBytesSeen = tables.bytesRead;
      }
      this.chunker.begin(record.offset, input.at);
      const receipt = yield* this.state.apply(input);
      this.chunker.end();
      if (input.reply) this.receipts.keep(record.offset, receipt);
      yield;
    }
  }

  private async readTables(): Promise<void> {
    const { tables } = this.services;
    await tables.catchUp();
    if (!tables.has(this.neededRevision)) throw new Error(`the tables have no revision ${this.neededRevision}`);
  }

  private writeDeltas(): Promise<unknown> {
    const chunks = this.chunker.take(this.services.deltas.tail.label(this.number));
    return this.retry(() => this.services.topics.deltas.appender.append(chunks));
  }

  private sendToDeadLetters(record: LogRecord): Promise<void> {
    const { deadLetters, topics } = this.services;
    const reason =
      "Only nodes write to this topic. To have them read a topic of your own, name it in the setting sources.";
    return deadLetters.send([
      { topic: topics.events.log.topic, partition: this.number, record, code: "not_a_source", reason },
    ]);
  }

  private retry<T>(step: () => Promise<T>): Promise<T> {
    const onError = (err: unknown): void =>
      this.services.logger.debug({ err, partition: this.number }, "A write failed");
    return retry(step, { signal: this.signal, onError });
  }

  private async skipLost(): Promise<void> {
    const { topics, catalog, checkpoints, logger, onLoss } = this.services;
    const start = (await topics.events.log.starts())[this.number] ?? 0;
    await catalog.catchUp();
    if (start <= this.next) throw new Error(`it ends before offset ${this.next}, which was applied`);
    if ((checkpoints.latest(this.number)?.next ?? 0) > this.next) throw new Error("another owner has gone further");
    const lost = { topic: topics.events.log.topic, partition: this.number, from: this.next, to: start };
    logger.error(lost, "The broker deleted records before they were read. Raise the topic's retention");
    for (const { name, revision } of catalog.entries.values()) this.state.damaged.set(name, revision);
    this.next = start;
    this.unsaved = { bytes: Number.MAX_SAFE_INTEGER, since: 0 };
    onLoss();
  }
}
