/**
 * Each pattern's deltas, as its subscribers share them. Those that ask at the same cursor at the same time get one read
 * and one buffer, so a further subscriber costs a write to its socket and little else. Keeps a read only while it runs.
 *
 * After many readers were woken, they are not woken again for as long as they took. So fan-out takes at most about half
 * of the process, and under load the frames grow instead of multiplying.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Backend, DeltaPage, Watcher } from "../../backends/backend.ts";
import type { PatternCursor } from "../metrics/state.ts";
import { isEmptyPage } from "../replies.ts";
import { deltasFrame } from "./frames.ts";

const pageDeltas = 1000;
const pageBytes = 128 * 1024;
/** Fewer readers than this are served faster than a timer can count. */
const manyReaders = 32;
const longestDelayMs = 50;

export interface FramedPage extends DeltaPage {
  /** Undefined if there is nothing to send. */
  readonly frame: Buffer | undefined;
}

export interface Reader extends Watcher {
  /** Undefined until the reader has found where to start. */
  readonly cursor: string | undefined;
}

class PatternReads {
  readonly readers = new Set<Reader>();
  readonly stop: () => void;
  private readonly reads = new Map<string | undefined, Promise<FramedPage>>();
  private delaying = false;
  private changed = false;

  constructor(
    private readonly backend: Backend,
    private readonly pattern: string,
  ) {
    this.stop = backend.watch(pattern, {
      onDeltas: () => {
        this.changed = true;
        if (!this.delaying) this.wakeAll();
      },
      onDeleted: () => {
        for (const reader of this.readers) reader.onDeleted();
      },
    });
  }

  read(after: string | undefined): Promise<FramedPage> {
    let reading = this.reads.get(after);
    if (reading === undefined) {
      reading = readFramed(this.backend, this.pattern, after).finally(() => this.reads.delete(after));
      this.reads.set(after, reading);
    }
    return reading;
  }

  private wakeAll(): void {
    this.changed = false;
    this.delaying = true;
    // A read that began before the change may not show it.
    this.reads.clear();
    const began = performance.now();
    for (const reader of this.readers) reader.onDeltas();
    setImmediate(() => {
      const took = performance.now() - began;
      if (this.readers.size < manyReaders || took < 1) this.endDelay();
      else setTimeout(() => this.endDelay(), Math.min(took, longestDelayMs));
    });
  }

  private endDelay(): void {
    this.delaying = false;
    if (this.changed) this.wakeAll();
  }
}

async function readFramed(backend: Backend, pattern: string, after: string | undefined): Promise<FramedPage> {
  const page = await backend.readDeltas(pattern, after, pageDeltas, pageBytes);
  return { ...page, frame: isEmptyPage(page) ? undefined : deltasFrame(pattern, page) };
}

export class SharedReads {
  /** Only the patterns that have readers. */
  private readonly patterns = new Map<string, PatternReads>();
  private pausing: Promise<void> | undefined;

  constructor(private readonly backend: Backend) {}

  cursors(): PatternCursor[] {
    return [...this.patterns].flatMap(([pattern, { readers }]) =>
      [...readers].map(({ cursor }) => ({ pattern, cursor })),
    );
  }

  /** Tells the reader of the pattern's changes. Returns the function that stops that. */
  watch(pattern: string, reader: Reader): () => void {
    const reads = this.patterns.get(pattern) ?? new PatternReads(this.backend, pattern);
    this.patterns.set(pattern, reads);
    reads.readers.add(reader);
    return () => {
      if (!reads.readers.delete(reader) || reads.readers.size > 0) return;
      reads.stop();
      this.patterns.delete(pattern);
    };
  }

  /** From the oldest delta kept if `after` is undefined. */
  read(pattern: string, after: string | undefined): Promise<FramedPage> {
    return this.patterns.get(pattern)?.read(after) ?? readFramed(this.backend, pattern, after);
  }

  /** Lets other work run. Readers that pause together go on together, and so keep sharing their reads. */
  pause(): Promise<void> {
    this.pausing ??= nextTurn().then(() => {
      this.pausing = undefined;
    });
    return this.pausing;
  }
}
