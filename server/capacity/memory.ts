/**
 * Tells whether live data fills too much memory. There are two limits: one for V8's heap, and one for the whole process,
 * with its buffers and typed arrays. The mapped database does not count, since the system can drop its pages.
 *
 * Garbage counts as used, so past a limit the gauge has it collected and looks again. Those collections take at most a
 * fifth of the time, unless a limit may just have been passed. The gauges of a process share what they find.
 */
import { existsSync, readFileSync } from "node:fs";
import { totalmem } from "node:os";
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Problem } from "../errors/problem.ts";

export interface MemoryLimits {
  /** The share of the heap that counts as full. */
  readonly maxHeapPercent: number;
  /** The bytes of the process that count as full. By default, most of what the container or the machine has. */
  readonly maxMemory?: number | undefined;
}

interface Use {
  readonly heap: number;
  readonly process: number;
}

const megabyte = 2 ** 20;
/** The part of V8's limit that only new objects can use. */
const youngBytes = 48 * megabyte;
/** The least that a process takes besides its data. */
const overheadBytes = 48 * megabyte;
/** The rest is for requests under way, for garbage, and for what the allocator wastes. */
const fullShare = 0.8;
const restPerPause = 4;
const statusFile = "/proc/self/status";
const statusEveryMs = 20;
const isLinux = existsSync(statusFile);

/** How far each state is on the way from full (0) to where the process would end (1). */
const levels = { full: 0, overfull: 1 / 6, critical: 1 / 3, exhausted: 2 / 3 };

const counted = new Set<() => number>();
let mostCounted = 0;

/** Tells the gauges how much of some typed arrays is in use, such as a runtime's. Returns the function that ends that. */
export function countOutsideHeap(bytes: () => number): () => void {
  counted.add(bytes);
  return () => void counted.delete(bytes);
}

let anonymous = { bytes: 0, goodUntil: 0 };

/** What the system has given the process, without mapped files. Only Linux tells. */
function anonymousBytes(): number {
  const now = performance.now();
  if (isLinux && now >= anonymous.goodUntil) {
    const kilobytes = Number(/RssAnon:\s*(\d+)/.exec(readFileSync(statusFile, "latin1"))?.[1] ?? 0);
    anonymous = { bytes: 1024 * kilobytes, goodUntil: now + statusEveryMs };
  }
  return anonymous.bytes;
}

/** The room that expired events leave in typed arrays stays with the process, but it is free for new events. */
function measure(): Use {
  const heap = getHeapStatistics().used_heap_size;
  let outside = 0;
  for (const bytes of counted) outside += bytes();
  mostCounted = Math.max(mostCounted, outside);
  return { heap, process: Math.max(heap + outside + overheadBytes, anonymousBytes() - (mostCounted - outside)) };
}

function youngUsedBytes(): number {
  const young = getHeapSpaceStatistics().filter(({ space_name }) => space_name.startsWith("new_"));
  return young.reduce((sum, space) => sum + space.space_used_size, 0);
}

const availableBytes = (): number => Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);

/** As of the last collection. */
let live: Use = { heap: 0, process: 0 };
let restUntil = 0;
let collector: (() => void) | undefined;

function collectGarbage(): void {
  if (collector === undefined) {
    setFlagsFromString("--expose-gc");
    // V8 would take our collections of a full heap for a sign that it is running out, and end the process.
    setFlagsFromString("--no-detect-ineffective-gcs-near-heap-limit");
    // Else dead buffers would still take memory after a collection.
    setFlagsFromString("--no-concurrent-array-buffer-sweeping");
    collector = runInNewContext("gc");
  }
  const began = performance.now();
  collector?.();
  anonymous.goodUntil = 0;
  live = measure();
  const ended = performance.now();
  restUntil = ended + restPerPause * (ended - began);
}

export class MemoryGauge {
  private readonly full: Use;
  private readonly end: Use;
  /** The limit that was last found to be passed. */
  private passed: keyof Use = "heap";

  constructor(private readonly limits: MemoryLimits) {
    const heapLimit = getHeapStatistics().heap_size_limit;
    const heap = Math.max(heapLimit - youngBytes, heapLimit / 2);
    const { maxHeapPercent, maxMemory = Math.floor(fullShare * availableBytes()) } = limits;
    this.full = { heap: (heap * maxHeapPercent) / 100, process: maxMemory };
    this.end = { heap, process: maxMemory / fullShare };
  }

  /** The most that the heap can take, within both limits. */
  get heapBytes(): number {
    return Math.min(this.end.heap, this.end.process);
  }

  /** Of the whole process, garbage included. */
  get use(): { usedBytes: number; limitBytes: number } {
    return { usedBytes: measure().process, limitBytes: this.full.process };
  }

  /** Keep no more than is kept now. */
  get isFull(): boolean {
    return this.exceeds(levels.full);
  }

  /** Take on only what frees much. */
  get isOverfull(): boolean {
    return this.exceeds(levels.overfull);
  }

  /** Give up what is under way. */
  get isCritical(): boolean {
    return this.exceeds(levels.critical);
  }

  /** For a replay, which must have room for all that was let in short of critical. */
  get isExhausted(): boolean {
    return this.exceeds(levels.exhausted);
  }

  /** What ran out, and how to get more of it, as parts of a sentence. */
  get shortage(): { what: string; remedy: string } {
    return this.passed === "heap"
      ? { what: "the heap", remedy: "give Node more with --max-old-space-size" }
      : { what: "the server's memory", remedy: "give the server more memory (maxMemory)" };
  }

  /** Much has just been let go of, so memory that was found full deserves another look. */
  released(): void {
    if (live.heap > this.full.heap || live.process > this.full.process) restUntil = 0;
  }

  refusal(advice = "Send less at once, move the clock forward or delete a pattern"): Problem {
    const inMegabytes = (bytes: number): string => `${Math.round(bytes / megabyte)} MB`;
    const fact =
      this.passed === "heap"
        ? `${this.limits.maxHeapPercent}% of the heap's ${inMegabytes(this.end.heap)} is in use (maxHeapPercent)`
        : `${inMegabytes(this.full.process)} of memory is in use (maxMemory)`;
    return new Problem(503, "out_of_memory", `More than ${fact}. ${advice}, or ${this.shortage.remedy}.`);
  }

  private exceeds(level: number): boolean {
    const used = measure();
    for (const kind of ["heap", "process"] as const) {
      const room = this.end[kind] - this.full[kind];
      const bytes = this.full[kind] + level * room;
      if (used[kind] <= bytes) continue;
      const mayHaveCrossed = live[kind] <= bytes && used[kind] - youngUsedBytes() > bytes + room / 8;
      if (mayHaveCrossed || performance.now() >= restUntil) collectGarbage();
      if (live[kind] <= bytes) continue;
      this.passed = kind;
      return true;
    }
    return false;
  }
}
