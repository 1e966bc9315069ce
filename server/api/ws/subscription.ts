/**
 * One socket's interest in one pattern. Keeps a cursor and nothing else: it reads on from there whenever the socket has
 * room, so it can fall behind but never skip or repeat. While the backend is away it waits.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Services } from "../../app/services.ts";
import type { CurrentMatches } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { asProblem, isPassing } from "../failures.ts";
import { rowChunks } from "../replies.ts";
import { errorFrame, patternDeleted, snapshotFrame } from "./frames.ts";
import type { Reader, SharedReads } from "./shared-reads.ts";
import type { SocketWriter } from "./socket-writer.ts";

export const retryMs = 500;

export class Subscription implements Reader {
  /** All before it has been given to the socket. */
  cursor: string | undefined;
  private readonly ending = new AbortController();
  private snapshot: { matches: CurrentMatches; ending: AbortController } | undefined;
  private quietTimer: NodeJS.Timeout | undefined;
  private begun = false;
  private behind = true;
  private quiet = false;
  private sending: Promise<void> | undefined;

  constructor(
    readonly pattern: string,
    private readonly writer: SocketWriter,
    private readonly services: Services,
    private readonly sharedReads: SharedReads,
  ) {
    this.signal.addEventListener("abort", sharedReads.watch(pattern, this));
  }

  /** Aborts when the subscription ends, for whatever reason. */
  get signal(): AbortSignal {
    return this.ending.signal;
  }

  /** Finds where to start, and returns the pattern's version. Sends nothing. */
  async locate(after: string | undefined, snapshot: boolean): Promise<number> {
    const { backend } = this.services;
    const found = snapshot
      ? await this.takeSnapshot()
      : after === undefined
        ? await backend.position(this.pattern)
        : await backend.readDeltas(this.pattern, after === "earliest" ? undefined : after, 0, 1);
    this.signal.throwIfAborted();
    this.cursor = found.cursor;
    return found.version;
  }

  begin(): void {
    this.begun = true;
    this.quietTimer = setInterval(() => {
      this.quiet = true;
      this.onDeltas();
    }, this.services.config.progressInterval);
    this.onDeltas();
  }

  onDeltas(): void {
    this.behind = true;
    if (this.begun) this.sending ??= this.send();
  }

  /** Resolves once the socket has been given every delta so far. */
  async flush(): Promise<void> {
    this.onDeltas();
    await this.sending;
  }

  onDeleted(): void {
    this.end(patternDeleted(this.pattern));
  }

  /** Tells the client of `problem`, if there is one. */
  end(problem?: Problem): void {
    if (this.signal.aborted) return;
    if (problem && this.begun) this.writer.send(errorFrame(problem, { pattern: this.pattern }));
    clearInterval(this.quietTimer);
    this.ending.abort(problem);
  }

  private async takeSnapshot(): Promise<CurrentMatches> {
    const ending = new AbortController();
    this.signal.addEventListener("abort", () => ending.abort(this.signal.reason));
    this.services.pulls.holdUntil(ending.signal);
    const matches = await this.services.backend.matches(this.pattern, ending.signal);
    this.snapshot = { matches, ending };
    return matches;
  }

  private async send(): Promise<void> {
    try {
      if (this.snapshot) await this.sendSnapshot(this.snapshot.matches, this.snapshot.ending);
      do {
        this.behind = false;
        await this.sendNext();
      } while (this.behind && !this.signal.aborted);
    } catch (error) {
      if (error instanceof Problem && error.status === 404) this.onDeleted();
      else if (!this.signal.aborted) this.end(asProblem(error, this.services.logger));
    }
    this.sending = undefined;
  }

  private async sendSnapshot({ batches }: CurrentMatches, ending: AbortController): Promise<void> {
    this.snapshot = undefined;
    // One chunk is held back, so that the last one can say `done`.
    let held: string[] = [];
    for await (const chunk of rowChunks(batches)) {
      while (this.writer.full) await this.writer.room();
      this.signal.throwIfAborted();
      if (held.length > 0) this.writer.send(snapshotFrame(this.pattern, held, false));
      held = chunk;
    }
    this.signal.throwIfAborted();
    this.writer.send(snapshotFrame(this.pattern, held, true));
    ending.abort();
  }

  /** Sends at most one frame, and sets `behind` if there may be more. */
  private async sendNext(): Promise<void> {
    try {
      const reading = this.writer.full ? undefined : await this.sharedReads.read(this.pattern, this.cursor);
      if (!this.writer.open) this.end();
      if (this.signal.aborted) return;
      // Another subscription of the socket may have filled it during the read.
      if (reading === undefined || this.writer.full) {
        this.behind = true;
        return await this.writer.room();
      }
      this.cursor = reading.cursor;
      if (reading.frame) {
        this.writer.send(reading.frame);
        this.quiet = false;
        this.quietTimer?.refresh();
      } else if (this.quiet) await this.sendProgress();
      this.behind ||= reading.more;
      if (this.behind) await this.sharedReads.pause();
    } catch (error) {
      if (!isPassing(error)) throw error;
      this.behind = true;
      await sleep(retryMs, undefined, { signal: this.signal });
    }
  }

  private async sendProgress(): Promise<void> {
    const { pattern, cursor } = this;
    const { clock } = await this.services.backend.position(pattern);
    this.quiet = false;
    if (!this.signal.aborted) this.writer.send(JSON.stringify({ op: "progress", pattern, cursor, clock }));
  }
}
