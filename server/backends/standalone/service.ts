/** Opens and closes the data folder, and lets in the jobs for which there is room. The methods of the backend use it. */
import type { Logger } from "pino";
import type { Pausable } from "../../../runtime/pausable.ts";
import { countOutsideHeap, MemoryGauge } from "../../capacity/memory.ts";
import { checkedEachSlice } from "../../capacity/slices.ts";
import { Problem } from "../../errors/problem.ts";
import type { Views } from "./patterns/views.ts";
import { closed, replaying } from "./refusals.ts";
import type { StandaloneSettings } from "./settings.ts";
import { Store } from "./store/store.ts";
import { Supervisor } from "./supervisor.ts";
import type { Job } from "./writing/task.ts";
import type { WorkingState } from "./writing/working-state.ts";

/** What a job that waits costs, besides its request. */
const jobBytes = 256;
/** Measuring memory would be a large part of the cost of a small request. */
const bytesPerMemoryCheck = 16 * 1024;

export class Service {
  readonly memory: MemoryGauge;
  private starting: Promise<void> | undefined;
  private closing: Promise<void> | undefined;
  private opened: Supervisor | undefined;
  private started = false;
  private stopCounting: (() => void) | undefined;
  private uncheckedBytes = bytesPerMemoryCheck;

  constructor(
    readonly settings: StandaloneSettings,
    private readonly logger: Logger,
  ) {
    this.memory = new MemoryGauge(settings);
  }

  get unready(): string | undefined {
    const { ended, storageFailure, writer } = this.opened ?? {};
    return (ended ?? storageFailure ?? (writer?.working ? undefined : replaying))?.message;
  }

  /** These two are as of the last commit. */
  get views(): Views {
    return this.supervisor.views;
  }

  get store(): Store {
    return this.supervisor.context.store;
  }

  /** It may be in the middle of a job, and ahead of the disk. Whoever needs neither submits a job. */
  get working(): WorkingState {
    const { writer, ended } = this.supervisor;
    if (!writer.working) throw ended ?? replaying;
    return writer.working;
  }

  /** The wall time, or NaN while it passes no deadlines. */
  get deadlineTime(): number {
    return this.supervisor.deadlinePause.wallTime();
  }

  start(): Promise<void> {
    this.starting ??= this.open();
    return this.starting;
  }

  close(): Promise<void> {
    this.closing ??= this.shut();
    return this.closing;
  }

  /** Resolves once the job and all before it are durable. */
  async submit<Result>(job: Job<Result>, bytes = 0): Promise<Result> {
    const { writer, ended } = this.supervisor;
    if (ended) throw ended;
    return writer.submit(job, bytes + jobBytes);
  }

  /** Submits what a sender of events wants done, if there is room. */
  async write<Result>(job: Job<Result>, bytes = 0): Promise<Result> {
    try {
      this.assertWritable();
      const { pendingBytes } = this.supervisor.writer;
      const { maxPendingBytes } = this.settings;
      if (pendingBytes > 0 && pendingBytes + bytes > maxPendingBytes) {
        const detail = `More than ${maxPendingBytes} bytes of requests would wait to be committed (maxPendingBytes).`;
        throw new Problem(503, "too_much_pending", `${detail} Try again shortly.`);
      }
      return await this.submit(job, bytes);
    } catch (error) {
      this.opened?.deadlinePause.noteRefusal(error);
      throw error;
    }
  }

  noteRefusedWrite(): void {
    this.opened?.deadlinePause.begin();
  }

  assertWritable(): void {
    if (this.opened?.storageFailure) throw this.opened.storageFailure;
  }

  /** For a request of this size. It looks only now and then. */
  isMemoryFull(bytes: number): boolean {
    this.uncheckedBytes += bytes + jobBytes;
    if (this.uncheckedBytes < bytesPerMemoryCheck) return false;
    if (this.memory.isFull) return true;
    this.uncheckedBytes = 0;
    return false;
  }

  /** The same work, given up if memory becomes critical. */
  withinMemory<Result>(work: Pausable<Result>, advice?: string): Pausable<Result> {
    return checkedEachSlice(work, () => {
      if (this.memory.isCritical) throw this.memory.refusal(advice);
    });
  }

  private get supervisor(): Supervisor {
    if (this.closing) throw closed;
    if (!this.opened || !this.started) throw replaying;
    return this.opened;
  }

  private async open(): Promise<void> {
    const { settings, memory, logger } = this;
    if (this.closing) throw closed;
    const store = await Store.open(settings.dataDir);
    this.opened = new Supervisor({ store, settings, memory, logger });
    this.stopCounting = countOutsideHeap(() => this.opened?.writer.working?.runtime.memoryBytes ?? 0);
    await this.opened.start();
    this.started = true;
  }

  private async shut(): Promise<void> {
    await this.starting?.catch(() => {});
    this.stopCounting?.();
    await this.opened?.close(closed);
  }
}
