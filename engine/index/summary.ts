/** What a subtree remembers of its tuples, so that a range can be totalled, or skipped, without a visit. */
import type { Key } from "../query.ts";
import { ExactSum } from "./exact-sum.ts";
import type { Tuple } from "./tuple.ts";

/** A value of each tuple. If it changes, the tuple's lists must be told by `touch`. */
export interface Measure {
  /** Small, and unique among the measures used on one list. */
  readonly id: number;
  readonly summed: boolean;
  readonly of: (tuple: Tuple) => Key | null;
}

export class Summary {
  /** How many tuples have a value. */
  count = 0;
  min = Number.POSITIVE_INFINITY;
  max = Number.NEGATIVE_INFINITY;
  firstText: string | undefined = undefined;
  lastText: string | undefined = undefined;
  readonly sum: ExactSum | undefined;

  constructor(readonly measure: Measure) {
    this.sum = measure.summed ? new ExactSum() : undefined;
  }

  add(value: Key | null): void {
    if (value === null) return;
    this.count++;
    if (typeof value === "string") {
      this.addText(value);
      return;
    }
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    this.sum?.add(value);
  }

  merge(other: Summary): void {
    this.count += other.count;
    if (other.min < this.min) this.min = other.min;
    if (other.max > this.max) this.max = other.max;
    if (other.firstText !== undefined) this.addText(other.firstText);
    if (other.lastText !== undefined) this.addText(other.lastText);
    if (other.sum) this.sum?.merge(other.sum);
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

  private addText(text: string): void {
    if (this.firstText === undefined || text < this.firstText) this.firstText = text;
    if (this.lastText === undefined || text > this.lastText) this.lastText = text;
  }
}

/** A bound on a measure. A scan skips every subtree in which no tuple meets it. Set `key` before each use. */
export class Sieve {
  key: Key | null = null;

  constructor(
    readonly measure: Measure,
    readonly lower: boolean,
    readonly strict: boolean,
  ) {}
}
