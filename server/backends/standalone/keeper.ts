/**
 * Keeps an open store in service: it wakes the writer for deadlines and for trimming, and replays the log when the
 * ledger is spoiled. After a failed commit it refuses writes, and tries the disk each second until it has room.
 */

import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../errors/describe-error.ts";
import { Problem } from "../../errors/problem.ts";
import { passDeadlines } from "./jobs.ts";
import type { Commit } from "./ledger.ts";
import { recover, type Surroundings } from "./recover.ts";
import { CommitError } from "./store/errors.ts";
import { tables } from "./store/format.ts";
import { Writes } from "./store/record.ts";
import { Views } from "./views.ts";
import { Writer } from "./writer.ts";

const tickMs = 1000;
const deadlineRetryMs = 30_000;
/** The disk counts as having room again once a megabyte fits, in pieces that can fill the database's own gaps. */
const probePieces = 64;
const probePiece = " ".repeat(16_000);

export class Keeper {
  readonly views = new Views();
  readonly writer: Writer;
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

  constructor(readonly surroundings: Surroundings) {
    this.writer = new Writer(surroundings.store, surroundings.heap, {
      onCommitted: (commit) => this.onCommitted(commit),
      onSpoiled: (cause) => this.onSpoiled(cause),
    });
  }

  async start(): Promise<void> {
    await this.replay();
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
    await this.surroundings.store.close();
  }

  private async replay(): Promise<void> {
    this.surroundings.heap.released();
    const ledger = await recover(this.surroundings, this.closing.signal);
    this.views.replaceBy(ledger);
    this.recovering = undefined;
    this.writer.resume(ledger);
    this.watchDeadlines();
  }

  private onCommitted({ views }: Commit): void {
    this.views.update(views);
    this.watchDeadlines();
  }

  private onSpoiled(cause: unknown): void {
    const { logger } = this.surroundings;
    if (cause instanceof CommitError) {
      logger.error({ cause: cause.message }, "A commit failed. Writes are refused until the disk takes them again");
      const detail = `The data folder cannot be written: ${cause.message}. Nothing was applied. Its disk is probably full.`;
      this.storageFailure = new Problem(503, "storage_failed", detail);
      this.writer.rejectAll(this.storageFailure);
    } else logger.warn({ cause: messageOf(cause) }, "A request was given up half way, so the log is replayed");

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
    if (!this.writer.ledger) return;
    if (this.storageFailure) this.probing ??= this.probe();
    this.writer.tidy(true);
    // Also in case the system's clock has jumped.
    this.watchDeadlines();
  }

  private async probe(): Promise<void> {
    const { store, logger } = this.surroundings;
    const [nudge, adding, removing] = [new Writes(), new Writes(), new Writes()];
    // LMDB reuses the pages that a commit has freed only after later commits.
    nudge.put(tables.probe.key(0), "");
    for (let piece = 0; piece < probePieces; piece++) {
      adding.put(tables.probe.key(piece), probePiece);
      removing.remove(tables.probe.key(piece));
    }
    const passed = await this.writer.exclusively(async () => {
      for (const writes of [nudge, adding, removing]) await store.commit(writes);
    });
    this.probing = undefined;
    if (!passed) return;
    this.storageFailure = undefined;
    logger.info("The disk takes writes again");
  }

  private watchDeadlines(): void {
    if (this.passingDeadlines || this.storageFailure || this.ended) return;
    const wait = (this.writer.ledger?.matchers.nextDeadline ?? Number.POSITIVE_INFINITY) - Date.now();
    clearTimeout(this.deadlineTimer);
    if (wait <= tickMs) this.deadlineTimer = setTimeout(() => this.passDeadlines(), Math.max(wait, 0)).unref();
  }

  private async passDeadlines(): Promise<void> {
    if (this.storageFailure) return;
    this.passingDeadlines = true;
    const now = Date.now();
    try {
      await this.writer.submit(({ matchers, journal }) => passDeadlines(matchers, journal, now), 0);
    } catch {
      // It has been logged, and the deadlines are still due after the replay.
      if (!this.storageFailure) await sleep(deadlineRetryMs, undefined, { ref: false });
    }
    this.passingDeadlines = false;
    this.watchDeadlines();
  }
}
