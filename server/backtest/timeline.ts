/** Events and matches counted over a span of time, in buckets of a round size. */
const [second, minute, hour, day] = [1000, 60_000, 3_600_000, 86_400_000];
const mostBuckets = 120;
const steps = [
  ...[1, 10, 100],
  ...[1, 5, 15, 30].map((count) => count * second),
  ...[1, 5, 15, 30].map((count) => count * minute),
  ...[1, 3, 6, 12].map((count) => count * hour),
  ...[1, 2, 7, 30, 90, 365].map((count) => count * day),
];

interface Bucket {
  readonly ts: number;
  events: number;
  matches: number;
}

export class Timeline {
  readonly step: number;
  readonly buckets: Bucket[];

  /** Without a span it has no buckets. */
  constructor(from = 0, to = Number.NEGATIVE_INFINITY) {
    const least = (to - from) / mostBuckets;
    this.step = steps.find((step) => step >= least) ?? Math.ceil(least / (365 * day)) * 365 * day;
    const first = Math.floor(from / this.step);
    const length = Math.max(0, Math.floor(to / this.step) - first + 1);
    this.buckets = Array.from({ length }, (_, index) => ({ ts: (first + index) * this.step, events: 0, matches: 0 }));
  }

  /** A deadline that passes after the span counts in the last bucket. */
  add(ts: number, what: "events" | "matches", count: number): void {
    const index = Math.floor((ts - (this.buckets[0]?.ts ?? 0)) / this.step);
    const bucket = this.buckets[index] ?? this.buckets.at(-1);
    if (bucket) bucket[what] += count;
  }
}
