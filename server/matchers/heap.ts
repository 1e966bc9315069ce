/**
 * Tells whether live objects fill too much of the heap. V8 counts garbage as used, so past the limit the gauge has it
 * collected and looks again. Those collections take about a fifth of the time at most: V8 ends a process that does
 * little else. The gauges of a process share what they find.
 */
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Problem } from "../problem.ts";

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
    if (began >= restUntil || this.mayHaveSurged()) {
      collectGarbage();
      liveBytes = usedBytes();
      const ended = performance.now();
      restUntil = ended + restPerPause * (ended - began);
    }
    return liveBytes > bytes;
  }

  /** Whether it may have become critical, by more than a little, since the last collection. */
  private mayHaveSurged(): boolean {
    const margin = (this.heapBytes - this.criticalBytes) / 4;
    return liveBytes <= this.criticalBytes && oldBytes() > this.criticalBytes + margin;
  }
}
