/**
 * Events and matches counted over the span of the events, in buckets of a round size. The span is not known in advance,
 * so buckets are merged as it grows. Keeps about a hundred of them, or one for each day that has an event or a match.
 */
const [second, minute, hour, day] = [1000, 60_000, 3_600_000, 86_400_000];
const mostBuckets = 120;
/** Up to a day, each divides the next. */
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

function stepFor(span: number): number {
  const least = span / mostBuckets;
  return steps.find((step) => step >= least) ?? Math.ceil(least / (365 * day)) * 365 * day;
}

export class Timeline {
  private step = 1;
  private buckets = new Map<number, Bucket>();
  private from = Number.POSITIVE_INFINITY;
  private to = Number.NEGATIVE_INFINITY;

  addEvent(ts: number): void {
    this.from = Math.min(this.from, ts);
    this.to = Math.max(this.to, ts);
    if (this.step < day && this.to - this.from > this.step * mostBuckets) {
      this.regroup(Math.min(stepFor(this.to - this.from), day));
    }
    this.bucketAt(ts).events++;
  }

  addMatches(ts: number, diff: number): void {
    this.bucketAt(ts).matches += diff;
  }

  /** Call it once, at the end. A deadline that passed after the last event counts in the last bucket. */
  result(): { step: number; buckets: Bucket[] } {
    const { from, to } = this;
    this.regroup(stepFor(to - from), to);
    const { step } = this;
    const first = Math.floor(from / step);
    const length = Math.max(0, Math.floor(to / step) - first + 1);
    return { step, buckets: Array.from({ length }, (_, index) => this.bucketAt((first + index) * step)) };
  }

  private regroup(step: number, latest = Number.POSITIVE_INFINITY): void {
    const old = this.buckets;
    this.step = step;
    this.buckets = new Map();
    for (const { ts, events, matches } of old.values()) {
      const bucket = this.bucketAt(Math.min(ts, latest));
      bucket.events += events;
      bucket.matches += matches;
    }
  }

  private bucketAt(ts: number): Bucket {
    const index = Math.floor(ts / this.step);
    let bucket = this.buckets.get(index);
    if (!bucket) {
      bucket = { ts: index * this.step, events: 0, matches: 0 };
      this.buckets.set(index, bucket);
    }
    return bucket;
  }
}
