/**
 * Tells whether live objects fill too much of the heap. V8 counts garbage as used, so past the limit the gauge has it
 * collected and looks again. Those collections take at most a fifth of the time, unless the heap is all but full.
 */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Problem } from "../problem.ts";

/** The part of V8's limit that only new objects can use. */
const youngBytes = 48 * 2 ** 20;
const restPerPause = 4;

const usedBytes = (): number => getHeapStatistics().used_heap_size;

let collector: (() => void) | undefined;

function collectGarbage(): void {
  if (collector === undefined) {
    setFlagsFromString("--expose-gc");
    collector = runInNewContext("gc");
  }
  collector?.();
}

export class HeapGauge {
  private readonly heapBytes: number;
  private readonly fullBytes: number;
  private readonly criticalBytes: number;
  private liveBytes = 0;
  private restUntil = 0;

  constructor(private readonly maxHeapPercent: number) {
    const limit = getHeapStatistics().heap_size_limit;
    this.heapBytes = Math.max(limit - youngBytes, limit / 2);
    this.fullBytes = (this.heapBytes * maxHeapPercent) / 100;
    this.criticalBytes = (this.fullBytes + this.heapBytes) / 2;
  }

  /** Past `maxHeapPercent`: take on nothing new. */
  get isFull(): boolean {
    return this.exceeds(this.fullBytes);
  }

  /** Half way from there to the end: give up what is under way. */
  get isCritical(): boolean {
    return this.exceeds(this.criticalBytes);
  }

  refusal(): Problem {
    return new Problem(
      503,
      "out_of_memory",
      `More than ${this.maxHeapPercent}% of the heap's ${Math.round(this.heapBytes / 2 ** 20)} MB is in use ` +
        "(maxHeapPercent). Send less at once, move the clock forward, delete a pattern or shorten its window, or " +
        "give Node more with --max-old-space-size.",
    );
  }

  private exceeds(bytes: number): boolean {
    const used = usedBytes();
    if (used <= bytes) return false;
    const began = performance.now();
    if (began >= this.restUntil || used > this.criticalBytes) {
      collectGarbage();
      this.liveBytes = usedBytes();
      const ended = performance.now();
      this.restUntil = ended + restPerPause * (ended - began);
    }
    return this.liveBytes > bytes;
  }
}
