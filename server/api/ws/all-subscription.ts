/**
 * One socket's subscription to `*`. Keeps a cursor for each pattern, and reads on from them whenever the socket has room.
 * It counts as one subscription for each pattern. The loss of one pattern is an error frame, and does not end it.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import { asProblem, isPassing } from "../failures.ts";
import { allPatterns, type FollowedPattern, Follower } from "../following/follower.ts";
import { errorFrame, patternDeleted } from "./frames.ts";
import type { FramedPage, SharedReads } from "./shared-reads.ts";
import type { SocketWriter } from "./socket-writer.ts";
import { retryMs } from "./subscription.ts";

export type Cursors = ReadonlyMap<string, string>;

/** This many pages are sent before other work runs. Most are small. */
const pagesPerTurn = 16;

export class AllSubscription {
  private readonly ending = new AbortController();
  private readonly follower: Follower<FramedPage>;
  /** Where the patterns start that exist at the beginning. Later ones start at their oldest delta. */
  private readonly starts = new Map<string, string>();
  /** Those whose cursors have moved past what the client was last told. */
  private readonly moved = new Set<FollowedPattern>();
  private progressTimer: NodeJS.Timeout | undefined;
  private sending: Promise<void> | undefined;

  constructor(
    readonly tag: string | undefined,
    private readonly writer: SocketWriter,
    private readonly services: Services,
    private readonly sharedReads: SharedReads,
  ) {
    this.follower = new Follower(services, {
      pattern: allPatterns,
      tag,
      startOf: (pattern) => this.starts.get(pattern),
      watch: (followed) => this.watch(followed),
      read: (pattern, after) => sharedReads.read(pattern, after),
      onDue: () => this.wake(),
      onGap: (pattern, problem) => this.tell(problem, pattern),
      onDeleted: (pattern) => this.tell(patternDeleted(pattern), pattern),
    });
  }

  /** Aborts when the subscription ends, for whatever reason. */
  get signal(): AbortSignal {
    return this.ending.signal;
  }

  /** All before them has been given to the socket. A pattern with no cursor is before its oldest delta. */
  get cursors(): Cursors {
    return cursorsOf(this.follower.followed);
  }

  /** Finds where to start. Sends nothing. */
  async locate(after: Cursors | undefined): Promise<void> {
    const ends = await this.services.patternList.fresh();
    for (const [pattern, { cursor: end }] of ends) {
      const start = after === undefined ? end : after.get(pattern);
      if (start !== undefined) this.starts.set(pattern, start);
    }
    const given = [...this.starts].filter(([pattern, start]) => start !== ends.get(pattern)?.cursor);
    await Promise.all(given.map(([pattern, start]) => this.checkCursor(pattern, start)));
    this.signal.throwIfAborted();
    await this.follower.open();
    this.starts.clear();
    this.signal.throwIfAborted();
  }

  begin(): void {
    this.progressTimer = setInterval(() => this.sendProgress(), this.services.config.progressInterval);
    this.wake();
  }

  /** Resolves once the socket has been given every delta so far. */
  async flush(): Promise<void> {
    // A shared read holds its notices back for a moment.
    for (const followed of this.follower.followed) if (followed.relevant) followed.onDeltas();
    await this.sending;
  }

  /** Tells the client of `problem`, if there is one. */
  end(problem?: Problem): void {
    if (this.signal.aborted) return;
    if (problem) this.tell(problem, allPatterns);
    clearInterval(this.progressTimer);
    this.follower.close();
    this.ending.abort(problem);
  }

  private get begun(): boolean {
    return this.progressTimer !== undefined;
  }

  /** Only text that is no cursor is refused. One that has expired is reported once the subscription runs. */
  private async checkCursor(pattern: string, cursor: string): Promise<void> {
    await this.services.backend.readDeltas(pattern, cursor, 0, 1).catch((error: unknown) => {
      if (error instanceof Problem && (error.status === 404 || error.status === 410)) return;
      if (!(error instanceof Problem && error.status === 400)) throw error;
      const { code, message } = error;
      throw new Problem(400, code, `At /after/${pattern}: ${message}`, [{ path: `/after/${pattern}`, message }]);
    });
  }

  private watch(followed: FollowedPattern): () => void {
    const { subscriptions } = this.services;
    const unwatch = this.sharedReads.watch(followed.pattern, followed);
    subscriptions.used++;
    return () => {
      unwatch();
      this.moved.delete(followed);
      subscriptions.used--;
    };
  }

  private tell(problem: Problem, pattern: string): void {
    if (this.begun) this.writer.send(errorFrame(problem, { pattern }));
  }

  private wake(): void {
    if (this.begun && !this.signal.aborted) this.sending ??= this.send();
  }

  private async send(): Promise<void> {
    try {
      let pages = 0;
      do {
        await this.sendNext();
        if (++pages % pagesPerTurn === 0) await this.sharedReads.pause();
      } while (this.follower.hasWork && !this.signal.aborted);
    } catch (error) {
      if (!this.signal.aborted) this.end(asProblem(error, this.services.logger));
    }
    this.sending = undefined;
  }

  /** Sends at most one frame. */
  private async sendNext(): Promise<void> {
    try {
      const next = this.writer.full ? undefined : await this.follower.next();
      if (!this.writer.open) this.end();
      if (this.signal.aborted) return;
      // Another subscription of the socket may have filled it during the read.
      if (this.writer.full) return await this.writer.room();
      if (next === undefined) return;
      const { followed, page, wanted } = next;
      if (wanted && page.frame) {
        this.writer.send(page.frame);
        this.moved.delete(followed);
      } else if (page.cursor !== followed.cursor) this.moved.add(followed);
      this.follower.advance(next);
    } catch (error) {
      if (!isPassing(error)) throw error;
      await sleep(retryMs, undefined, { signal: this.signal });
    }
  }

  private sendProgress(): void {
    if (this.writer.full || this.services.backend.unready !== undefined) return;
    const cursors = Object.fromEntries(cursorsOf(this.moved));
    this.moved.clear();
    this.writer.send(JSON.stringify({ op: "progress", pattern: allPatterns, tag: this.tag, cursors }));
  }
}

function cursorsOf(patterns: Iterable<FollowedPattern>): Cursors {
  const cursors = new Map<string, string>();
  for (const { pattern, cursor, relevant } of patterns)
    if (relevant && cursor !== undefined) cursors.set(pattern, cursor);
  return cursors;
}
