/**
 * Tells whether live objects fill too much of the heap. V8 counts garbage as used, so past the limit the gauge has it
 * collected and looks again. Those collections take at most a fifth of the time, unless a limit may just have been
 * passed. The gauges of a process share what they find.
 */
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Problem } from "../errors/problem.ts";

/** The part of V8's limit that only new objects can use. */
const youngBytes = 48 * 2 ** 20;
const restPerPause = 4;

const usedBytes = (): number => getHeapStatistics().used_heap_size;

function oldBytes(): number {
  const old = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith("new_"));
  return old.reduce((sum, space) => sum + space.space_used_size, 0);
}

let liveBytes = 0;
let restUntil = 0;
let collector: (() => void) | undefined;

function collectGarbage(): void {
  if (collector === undefined) {
    setFlagsFromString("--expose-gc");
    // V8 would take our collections of a full heap for a sign that it is running out, and end the process.
    setFlagsFromString("--no-detect-ineffective-gcs-near-heap-limit");
    collector = runInNewContext("gc");
  }
  collector?.();
}

export class HeapGauge {
  readonly heapBytes: number;
  private readonly fullBytes: number;
  private readonly criticalBytes: number;

  constructor(private readonly maxHeapPercent: number) {
    const limit = getHeapStatistics().heap_size_limit;
    this.heapBytes = Math.max(limit - youngBytes, limit / 2);
    this.fullBytes = (this.heapBytes * maxHeapPercent) / 100;
    this.criticalBytes = this.fullBytes + (this.heapBytes - this.fullBytes) / 3;
  }

  /** Past `maxHeapPercent`: keep no more than is kept now. */
  get isFull(): boolean {
    return this.exceeds(this.fullBytes);
  }

  /** Half way from there to critical: take on only what frees much. */
  get isOverfull(): boolean {
    return this.exceeds((this.fullBytes + this.criticalBytes) / 2);
  }

  /** A third of the way from full to the end: give up what is under way. */
  get isCritical(): boolean {
    return this.exceeds(this.criticalBytes);
  }

  /** Two thirds of the way. For a replay, which must have room for all that was let in short of critical. */
  get isExhausted(): boolean {
    return this.exceeds((this.criticalBytes + this.heapBytes) / 2);
  }

  /** Much has just been let go of, so a heap that was found full deserves another look. */
  released(): void {
    if (liveBytes > this.fullBytes) restUntil = 0;
  }

  refusal(advice = "Send less at once, move the clock forward or delete a pattern"): Problem {
    return new Problem(
      503,
      "out_of_memory",
      `More than ${this.maxHeapPercent}% of the heap's ${Math.round(this.heapBytes / 2 ** 20)} MB is in use ` +
        `(maxHeapPercent). ${advice}, or give Node more with --max-old-space-size.`,
    );
  }

  private exceeds(bytes: number): boolean {
    if (usedBytes() <= bytes) return false;
    const began = performance.now();
    if (began >= restUntil || this.mayHaveCrossed(bytes)) {
      collectGarbage();
      liveBytes = usedBytes();
      const ended = performance.now();
      restUntil = ended + restPerPause * (ended - began);
    }
    return liveBytes > bytes;
  }

  /** Whether live objects may have passed `bytes`, by more than a little, since the last collection. */
  private mayHaveCrossed(bytes: number): boolean {
    return liveBytes <= bytes && oldBytes() > bytes + (this.heapBytes - this.fullBytes) / 8;
  }
}
