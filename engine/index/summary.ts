/** What a subtree remembers of its tuples, so that a range can be totalled, or skipped, without a visit. */
import type { Key } from "../query.ts";
import { prefetch } from "../store/column.ts";
import type { Tuple } from "../store/tuple.ts";
import { DecimalSum } from "./decimal-sum.ts";
import { Spread } from "./spread.ts";

/** What a summary has besides the count: the extremes; those and the sum; those and the spread; or the values. */
export type Depth = "extremes" | "sum" | "spread" | "distinct";

/** A value of each tuple. If it changes, the tuple's lists must be told by `touch`. */
export class Measure {
  /** Raising it makes every summary of the measure void. */
  generation = 0;
  /** Set once no query uses it. What it reads may then be gone. */
  isClosed = false;

  constructor(
    readonly of: (tuple: Tuple) => Key | null,
    readonly depth: Depth = "extremes",
    /** Those that `of` reads. */
    readonly columns: readonly { readonly data: Float64Array }[] = [],
  ) {}
}

export class Summary {
  /** How many tuples have a value. */
  count = 0;
  min = Number.POSITIVE_INFINITY;
  max = Number.NEGATIVE_INFINITY;
  firstText: string | undefined = undefined;
  lastText: string | undefined = undefined;
  readonly sum: DecimalSum | undefined;
  readonly spread: Spread | undefined;
  /** The distinct values. Only for a short range, since finding one costs their number. */
  readonly values: Key[] | undefined;
  readonly generation: number;
  /** The ranks that it covers, where a list keeps it as a total. */
  from = 0;
  to = 0;

  constructor(readonly measure: Measure) {
    const { depth } = measure;
    this.sum = depth === "sum" || depth === "spread" ? new DecimalSum() : undefined;
    this.spread = depth === "spread" ? new Spread() : undefined;
    this.values = depth === "distinct" ? [] : undefined;
    this.generation = measure.generation;
  }

  addAll(tuples: readonly Tuple[], from: number, to: number): void {
    const { sum, spread } = this;
    const { of, columns } = this.measure;
    if (to - from > 2) for (const { data } of columns) prefetch(data, tuples, from, to);
    for (let at = from; at < to; at++) {
      const value = of(tuples[at] ?? 0);
      if (value === null) continue;
      this.count++;
      if (this.values !== undefined) this.addDistinct(this.values, value);
      else if (typeof value === "string") this.addText(value);
      else {
        if (value < this.min) this.min = value;
        if (value > this.max) this.max = value;
        sum?.add(value);
        spread?.add(value);
      }
    }
  }

  merge(other: Summary): void {
    this.count += other.count;
    if (other.min < this.min) this.min = other.min;
    if (other.max > this.max) this.max = other.max;
    if (other.firstText !== undefined) this.addText(other.firstText);
    if (other.lastText !== undefined) this.addText(other.lastText);
    if (other.sum) this.sum?.merge(other.sum);
    if (other.spread) this.spread?.merge(other.spread);
    if (other.values && this.values) for (const value of other.values) this.addDistinct(this.values, value);
  }

  /** Whether some value of the same kind as `key` lies above it (if `lower`) or below it. */
  reaches(key: Key | null, lower: boolean, strict: boolean): boolean {
    if (typeof key === "number") {
      const extreme = lower ? this.max : this.min;
      return extreme === key ? !strict : extreme > key === lower;
    }
    const extreme = lower ? this.lastText : this.firstText;
    if (key === null || extreme === undefined) return false;
    return extreme === key ? !strict : extreme > key === lower;
  }

  private addDistinct(values: Key[], value: Key): void {
    for (const known of values) if (known === value) return;
    values.push(value);
  }

  private addText(text: string): void {
    if (this.firstText === undefined || text < this.firstText) this.firstText = text;
    if (this.lastText === undefined || text > this.lastText) this.lastText = text;
  }
}

/** A bound on a measure. A scan skips every subtree in which no tuple meets it. Set `key` before each use. */
export class SubtreeFilter {
  key: Key | null = null;

  constructor(
    readonly measure: Measure,
    readonly lower: boolean,
    readonly strict: boolean,
  ) {}
}
