/** The backend of one node. Writes and pulls take turns at the working state; deltas are read from the last commit. */

import type { Logger } from "pino";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "../../../runtime/events.ts";
import { MemoryGauge } from "../../capacity/memory.ts";
import { Problem } from "../../errors/problem.ts";
import type {
  Backend,
  CurrentMatches,
  DeltaPage,
  PatternInfo,
  Position,
  Published,
  PublishOptions,
  PutOptions,
  Watcher,
} from "../backend.ts";
import { batchesOf, countOf } from "../pull.ts";
import { completed } from "../unfinished.ts";
import { cursorOf, placeOf } from "./deltas/cursor.ts";
import { DeltaReader } from "./deltas/delta-reader.ts";
import type { StandaloneSettings } from "./settings.ts";
import { keys } from "./store/format.ts";
import { Store } from "./store/store.ts";
import { Supervisor } from "./supervisor.ts";
import * as jobs from "./writing/jobs.ts";
import type { Job } from "./writing/task.ts";

const replaying = new Problem(503, "not_ready", "The server is replaying its log. Try again shortly.");
const closed = new Problem(503, "shutting_down", "The server is shutting down. Try again shortly.");

const warmAdvice =
  "A warm version is built beside the old one, and did not fit. Nothing was changed. Start it empty with ?warm=false, " +
  "move the clock forward";

/** What a job that waits costs, besides its request. */
const jobBytes = 256;
/** Reading the heap's size would be a tenth of the cost of a small request. */
const bytesPerHeapCheck = 16 * 1024;

class StandaloneBackend {
  private readonly heap: MemoryGauge;
  private starting: Promise<void> | undefined;
  private closing: Promise<void> | undefined;
  private opened: Supervisor | undefined;
  private started = false;
  private uncheckedBytes = bytesPerHeapCheck;

  constructor(
    private readonly settings: StandaloneSettings,
    private readonly logger: Logger,
  ) {
    this.heap = new MemoryGauge(settings);
  }

  get unready(): string | undefined {
    const { ended, storageFailure, writer } = this.opened ?? {};
    return (ended ?? storageFailure ?? (writer?.working ? undefined : replaying))?.message;
  }

  start(): Promise<void> {
    this.starting ??= this.open();
    return this.starting;
  }

  close(): Promise<void> {
    this.closing ??= this.shut();
    return this.closing;
  }

  async putPattern(
    name: string,
    compiled: CompiledPattern,
    { warm }: PutOptions = {},
  ): Promise<{ created: boolean; info: PatternInfo }> {
    let created = false;
    const now = this.supervisor.deadlinePause.wallTime();
    const info = await this.submit((working) => {
      created = working.runtime.get(name) === undefined;
      if (jobs.isRegistered(working, name, compiled)) return jobs.atOnce(() => jobs.currentInfo(working, name));
      this.assertWritable();
      if (created) jobs.assertRoomForPattern(working.runtime, this.settings.maxPatterns);
      if (created && this.heap.isFull) throw this.heap.refusal();
      return jobs.put(working, name, compiled, { warm: warm ?? !created, now });
    }).catch((error) => {
      const givenUp = error instanceof Problem && error.code === "out_of_memory" && (warm ?? !created);
      throw givenUp ? this.heap.refusal(warmAdvice) : error;
    });
    return { created, info: this.withKept(info) };
  }

  async getPattern(name: string): Promise<PatternInfo> {
    return this.withKept(jobs.infoOf(name, this.supervisor.views.get(name)));
  }

  async listPatterns(): Promise<PatternInfo[]> {
    const { views } = this.supervisor;
    return views.names.sort().map((name) => this.withKept(jobs.infoOf(name, views.get(name))));
  }

  /** Is tried even on a full disk, since it makes room. */
  async deletePattern(name: string): Promise<void> {
    return this.submit((working) => {
      jobs.assertExist(working.runtime, [name]);
      return jobs.atOnce(() => working.delete(name));
    });
  }

  async publish(events: readonly IdentifiedEvent[], { bytes, returnDeltas, json }: PublishOptions): Promise<Published> {
    const now = Date.now();
    return this.write((working) => {
      jobs.assertRoomForEvents(working.runtime, events, this.settings.maxEventsHeld);
      if (this.isHeapFull(bytes)) jobs.assertMakesRoom(working.runtime, events, this.heap);
      if (json) working.recorder.expect(events.length, json);
      return returnDeltas ? jobs.publishReturning(working, events, now) : working.runtime.publish(events, now);
    }, bytes);
  }

  async retract(event: EventRef): Promise<{ retracted: number; late: number }> {
    return this.write(({ runtime }) => jobs.atOnce(() => runtime.retract(event)));
  }

  async moveClock(ts: number, patterns?: readonly string[]): Promise<Record<string, number>> {
    return this.write(({ runtime }) => {
      jobs.assertExist(runtime, patterns ?? []);
      return runtime.moveClock(ts, patterns);
    });
  }

  async position(name: string): Promise<Position> {
    return jobs.positionOf(this.supervisor.views.get(name));
  }

  async readDeltas(name: string, after: string | undefined, limit: number, maxBytes: number): Promise<DeltaPage> {
    return this.readerOf(name).read(after, limit, maxBytes);
  }

  async rewind(name: string, count: number): Promise<string> {
    const { end } = this.supervisor.views.get(name);
    return cursorOf(this.readerOf(name).placeAt(Math.max(end.position - count, 0)));
  }

  async lag(name: string, cursor: string): Promise<number> {
    return Math.max(this.supervisor.views.get(name).end.position - placeOf(cursor).position, 0);
  }

  watch(name: string, watcher: Watcher): () => void {
    return this.supervisor.views.watchers.add(name, watcher);
  }

  async matches(name: string, signal: AbortSignal): Promise<CurrentMatches> {
    const { position, snapshot } = await this.submit((working) => jobs.snapshot(working, name));
    return { ...position, batches: batchesOf(snapshot, signal) };
  }

  async count(name: string, signal: AbortSignal): Promise<number> {
    const { snapshot } = await this.submit((working) => jobs.snapshot(working, name));
    return countOf(snapshot, signal);
  }

  async recall(key: string): Promise<string | undefined> {
    const text = this.supervisor.context.store.get(keys.text(key));
    return text === undefined ? undefined : JSON.parse(text);
  }

  async remember(key: string, value: string): Promise<void> {
    await this.submit(({ recorder }) => {
      this.assertWritable();
      return jobs.atOnce(() => recorder.writes.put(keys.text(key), JSON.stringify(value)));
    });
  }

  leads(): boolean {
    return true;
  }

  private get supervisor(): Supervisor {
    if (this.closing) throw closed;
    if (!this.opened || !this.started) throw replaying;
    return this.opened;
  }

  private async open(): Promise<void> {
    const { settings, heap, logger } = this;
    if (this.closing) throw closed;
    const store = await Store.open(settings.dataDir);
    this.opened = new Supervisor({ store, settings, heap, logger });
    await this.opened.start();
    this.started = true;
  }

  private async shut(): Promise<void> {
    await this.starting?.catch(() => {});
    await this.opened?.close(closed);
  }

  private submit<Result>(job: Job<Result>, bytes = 0): Promise<Result> {
    const { writer, ended } = this.supervisor;
    if (ended) throw ended;
    return writer.submit(job, bytes + jobBytes);
  }

  private async write<Result>(job: Job<Result>, bytes = 0): Promise<Result> {
    try {
      return await this.submitIfRoom(job, bytes);
    } catch (error) {
      this.opened?.deadlinePause.noteRefusal(error);
      throw error;
    }
  }

  private submitIfRoom<Result>(job: Job<Result>, bytes: number): Promise<Result> {
    this.assertWritable();
    const { pendingBytes } = this.supervisor.writer;
    const { maxPendingBytes } = this.settings;
    if (pendingBytes > 0 && pendingBytes + bytes > maxPendingBytes) {
      const detail = `More than ${maxPendingBytes} bytes of requests would wait to be committed (maxPendingBytes).`;
      throw new Problem(503, "too_much_pending", `${detail} Try again shortly.`);
    }
    return this.submit(job, bytes);
  }

  private assertWritable(): void {
    if (this.opened?.storageFailure) throw this.opened.storageFailure;
  }

  private isHeapFull(bytes: number): boolean {
    this.uncheckedBytes += bytes + jobBytes;
    if (this.uncheckedBytes < bytesPerHeapCheck) return false;
    if (this.heap.isFull) return true;
    this.uncheckedBytes = 0;
    return false;
  }

  /** As of now, since another pattern's events can change the count. */
  private withKept(info: PatternInfo): PatternInfo {
    const runtime = this.opened?.writer.working?.runtime;
    const pattern = runtime?.get(info.name);
    return runtime && pattern
      ? { ...info, stats: { ...info.stats, kept: jobs.keptFor(runtime, pattern.compiled) } }
      : info;
  }

  private readerOf(name: string): DeltaReader {
    const { context, views } = this.supervisor;
    return new DeltaReader(context.store, views.get(name));
  }
}

export function createStandaloneBackend(settings: StandaloneSettings, logger: Logger): Backend {
  return completed(new StandaloneBackend(settings, logger));
}
