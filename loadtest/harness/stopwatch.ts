import type { Timing } from "./job.ts";

function now(): Timing {
  const { user, system } = process.cpuUsage();
  return { seconds: performance.now() / 1e3, cpuSeconds: (user + system) / 1e6 };
}

/** Adds up wall time and CPU time between each `start` and the next `stop`. */
export class Stopwatch {
  readonly total: Timing = { seconds: 0, cpuSeconds: 0 };
  private started = now();

  start(): void {
    this.started = now();
  }

  stop(): Timing {
    const { seconds, cpuSeconds } = now();
    this.total.seconds += seconds - this.started.seconds;
    this.total.cpuSeconds += cpuSeconds - this.started.cpuSeconds;
    return this.total;
  }
}

export function timed(work: () => void): Timing {
  const stopwatch = new Stopwatch();
  work();
  return stopwatch.stop();
}

/** The bytes that survive a full collection, typed arrays included. */
export function liveBytes(): number {
  if (!globalThis.gc) throw new Error("Measuring the heap needs node --expose-gc.");
  // Typed arrays are released only by the collection after the one that found them dead.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export function median<Item>(items: readonly Item[], rank: (item: Item) => number): Item {
  const middle = items.toSorted((left, right) => rank(left) - rank(right))[items.length >> 1];
  if (middle === undefined) throw new Error("Nothing was measured.");
  return middle;
}

export function percentiles(values: readonly number[]): { p50: number; p99: number; max: number } {
  const sorted = Float64Array.from(values).sort();
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? Number.NaN;
  return { p50: at(0.5), p99: at(0.99), max: at(1) };
}
