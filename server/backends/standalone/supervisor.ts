/**
 * Keeps an open store in service: it wakes the writer for deadlines and for trimming, and replays the log when the
 * working state is discarded. After a failed commit it refuses writes, and tries the disk each second until it has room.
 */

import { setTimeout as sleep } from "node:timers/promises";
import type { Pausable } from "../../../runtime/pausable.ts";
import { messageOf } from "../../errors/describe-error.ts";
import { Problem } from "../../errors/problem.ts";
import { DeadlinePause } from "../deadline-pause.ts";
import { Views } from "./patterns/views.ts";
import { type Context, recover } from "./recover.ts";
import { CommitError } from "./store/errors.ts";
import { currentFormat, formatOf, writeFormat } from "./store/folder.ts";
import { prefixes } from "./store/format.ts";
import { Writes } from "./store/record.ts";
import { upgrade } from "./upgrade.ts";
import type { Commit, WorkingState } from "./writing/working-state.ts";
import { Writer } from "./writing/writer.ts";

const tickMs = 1000;
const deadlineRetryMs = 30_000;
/** The disk counts as having room again once a megabyte fits, in pieces that can fill the database's own gaps. */
const probePieces = 64;
const probePiece = " ".repeat(16_000);

/** Deadlines that give more than this pass in several commits. */
const deadlineBytes = 2 ** 20;

/** `now` is when the job was queued, since the requests behind it may have come in time. May leave some due. */
function* passDeadlines({ runtime, recorder }: WorkingState, now: number): Pausable<void> {
  for (const pause of runtime.passTime(now)) {
    if (recorder.deltaBytes > deadlineBytes) return;
    yield pause;
  }
}

export class Supervisor {
  readonly views = new Views();
  readonly writer: Writer;
  readonly deadlinePause: DeadlinePause;
  /** The answer to writes, since a commit failed. */
  storageFailure: Problem | undefined;
  /** The answer to every job, if the log could not be replayed or the server is stopping. */
  ended: Problem | undefined;
  private recovering: Promise<void> | undefined;
  private probing: Promise<void> | undefined;
  private readonly closing = new AbortController();
  private ticker: NodeJS.Timeout | undefined;
  private deadlineTimer: NodeJS.Timeout | undefined;
  private passingDeadlines = false;

  constructor(readonly context: Context) {
    this.deadlinePause = new DeadlinePause(context.settings.catchUpMs);
    this.writer = new Writer(context.store, {
      onCommitted: (commit) => this.onCommitted(commit),
      onDiscarded: (cause) => this.onDiscarded(cause),
    });
  }

  async start(): Promise<void> {
    const { folder } = this.context.store;
    const isOld = formatOf(folder) !== currentFormat;
    if (isOld) await upgrade(this.context, this.closing.signal);
    // A folder that cannot be replayed keeps its format, so that the earlier release can still use it.
    await this.replay(isOld ? () => writeFormat(folder) : undefined);
    this.ticker = setInterval(() => this.tick(), tickMs).unref();
  }

  /** Answers the jobs that were given, and closes the store. */
  async close(refusal: Problem): Promise<void> {
    const { writer } = this;
    this.ended ??= refusal;
    clearInterval(this.ticker);
    clearTimeout(this.deadlineTimer);
    this.closing.abort();
    await this.probing;
    await writer.drain();
    await this.recovering;
    await writer.idle();
    writer.stop(refusal);
    await this.context.store.close();
  }

  private async replay(beforeWrites?: () => void): Promise<void> {
    this.context.memory.released();
    const working = await recover(this.context, this.closing.signal);
    beforeWrites?.();
    this.views.replace(working.views);
    this.recovering = undefined;
    // Without patterns, nobody has been waiting to send.
    if (working.runtime.patterns.size > 0) this.deadlinePause.begin();
    this.writer.resume(working);
    this.watchDeadlines();
  }

  private onCommitted(commit: Commit): void {
    this.views.update(commit);
    this.watchDeadlines();
  }

  private onDiscarded(cause: unknown): void {
    const { logger } = this.context;
    this.views.detach();
    if (cause instanceof CommitError) {
      logger.error({ cause: cause.message }, "A commit failed. Writes are refused until the disk takes them again");
      const detail = `The data folder cannot be written: ${cause.message}. Nothing was applied. Its disk is probably full.`;
      this.storageFailure = new Problem(503, "storage_failed", detail);
      this.writer.rejectAll(this.storageFailure);
    } else logger.warn({ cause: messageOf(cause) }, "A request failed half way, so the log is replayed");

    this.recovering ??= this.writer
      .idle()
      .then(() => this.replay())
      .catch((error) => {
        if (!this.closing.signal.aborted) logger.fatal({ err: error }, "The log could not be replayed");
        this.ended ??= new Problem(503, "storage_failed", "The log could not be replayed. Restart the server.");
        this.writer.stop(this.ended);
      });
  }

  private tick(): void {
    if (!this.writer.working) return;
    if (this.storageFailure) this.probing ??= this.probe();
    this.writer.tidy(true);
    // Also in case the system's clock has jumped.
    this.watchDeadlines();
  }

  private async probe(): Promise<void> {
    const { store, logger } = this.context;
    const [nudge, adding, removing] = [new Writes(), new Writes(), new Writes()];
    // LMDB reuses the pages that a commit has freed only after later commits.
    nudge.put(prefixes.probe.key(0), "");
    for (let piece = 0; piece < probePieces; piece++) {
      adding.put(prefixes.probe.key(piece), probePiece);
      removing.remove(prefixes.probe.key(piece));
    }
    const passed = await this.writer.exclusively(async () => {
      for (const writes of [nudge, adding, removing]) await store.commit(writes);
    });
    this.probing = undefined;
    if (!passed) return;
    this.storageFailure = undefined;
    this.deadlinePause.begin();
    logger.info("The disk takes writes again");
  }

  private watchDeadlines(): void {
    if (this.passingDeadlines || this.storageFailure || this.ended) return;
    const due = (this.writer.working?.runtime.nextDeadline ?? Number.POSITIVE_INFINITY) - Date.now();
    const wait = Math.max(due, this.deadlinePause.remainingMs);
    clearTimeout(this.deadlineTimer);
    if (wait <= tickMs) this.deadlineTimer = setTimeout(() => this.passDeadlines(), wait).unref();
  }

  private async passDeadlines(): Promise<void> {
    if (this.storageFailure) return;
    this.passingDeadlines = true;
    const now = this.deadlinePause.wallTime();
    try {
      await this.writer.submit((working) => working.undoable(passDeadlines(working, now)), 0);
    } catch (error) {
      if (!this.storageFailure && !this.ended) {
        this.context.logger.warn(
          { cause: messageOf(error) },
          "Deadlines could not be passed, and are tried again later",
        );
        await sleep(deadlineRetryMs, undefined, { ref: false });
      }
    }
    this.passingDeadlines = false;
    this.watchDeadlines();
  }
}
