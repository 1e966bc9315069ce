/**
 * One pattern's deltas, as its subscribers share them. Those that ask at the same cursor at the same time get one read
 * and one buffer, so a further subscriber costs a write to its socket and little else. Keeps a read only while it runs.
 *
 * After waking a crowd of readers, a feed rests for as long as they took. So fan-out takes at most about half of the
 * process, and under load the frames grow instead of multiplying.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Backend } from "../../backends/backend.ts";
import type { PatternCursor } from "../metrics/metrics.ts";
import { isEmptyPage } from "../replies.ts";
import { deltasFrame } from "./frames.ts";

const pageDeltas = 1000;
const pageBytes = 128 * 1024;
/** Fewer readers than this are served faster than a timer can count. */
const crowd = 32;
const longestRestMs = 50;

export interface Reading {
  /** Undefined if there is nothing to send. */
  readonly frame: Buffer | undefined;
  readonly cursor: string;
  readonly more: boolean;
}

export interface Reader {
  /** Empty until the reader has found where to start. */
  readonly cursor: string;
  /** There may be deltas after the reader's cursor. */
  wake(): void;
  onDeleted(): void;
}

export class Feed {
  readonly readers = new Set<Reader>();
  readonly stop: () => void;
  private readonly reads = new Map<string, Promise<Reading>>();
  private turn: Promise<void> | undefined;
  private resting = false;
  private changed = false;

  constructor(
    private readonly backend: Backend,
    readonly pattern: string,
  ) {
    this.stop = backend.watch(pattern, {
      onDeltas: () => {
        this.changed = true;
        if (!this.resting) this.wakeAll();
      },
      onDeleted: () => {
        for (const reader of this.readers) reader.onDeleted();
      },
    });
  }

  read(after: string): Promise<Reading> {
    let reading = this.reads.get(after);
    if (reading === undefined) {
      reading = this.load(after).finally(() => this.reads.delete(after));
      this.reads.set(after, reading);
    }
    return reading;
  }

  /** Lets other work run. Readers that pause together go on together, and so keep sharing their reads. */
  pause(): Promise<void> {
    this.turn ??= nextTurn().then(() => {
      this.turn = undefined;
    });
    return this.turn;
  }

  private async load(after: string): Promise<Reading> {
    const page = await this.backend.readDeltas(this.pattern, after, pageDeltas, pageBytes);
    const frame = isEmptyPage(page) ? undefined : deltasFrame(this.pattern, page);
    return { frame, cursor: page.cursor, more: page.more };
  }

  private wakeAll(): void {
    this.changed = false;
    this.resting = true;
    // A read that began before the change may not show it.
    this.reads.clear();
    const began = performance.now();
    for (const reader of this.readers) reader.wake();
    setImmediate(() => {
      const took = performance.now() - began;
      if (this.readers.size >= crowd && took >= 1) setTimeout(() => this.endRest(), Math.min(took, longestRestMs));
      else this.endRest();
    });
  }

  private endRest(): void {
    this.resting = false;
    if (this.changed) this.wakeAll();
  }
}

/** The feeds that have readers. */
export class Feeds {
  private readonly feeds = new Map<string, Feed>();

  constructor(private readonly backend: Backend) {}

  cursors(): PatternCursor[] {
    return [...this.feeds].flatMap(([pattern, feed]) => [...feed.readers].map(({ cursor }) => ({ pattern, cursor })));
  }

  /** Adds the reader until `signal` aborts. */
  join(pattern: string, reader: Reader, signal: AbortSignal): Feed {
    const feed = this.feeds.get(pattern) ?? new Feed(this.backend, pattern);
    this.feeds.set(pattern, feed);
    feed.readers.add(reader);
    signal.addEventListener("abort", () => {
      feed.readers.delete(reader);
      if (feed.readers.size > 0) return;
      feed.stop();
      this.feeds.delete(pattern);
    });
    return feed;
  }
}
