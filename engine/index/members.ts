/** The events that a set step binds in one match: a range of a list in event order, less at most one tuple. */
import type { Event, Reading, SetValue } from "../query.ts";
import type { Visits } from "./distinct.ts";
import type { OrderedList } from "./list.ts";
import type { Measure, Summary } from "./summary.ts";
import { type Point, present, type Tuple } from "./tuple.ts";

const beforeAll: Point = { ts: Number.NEGATIVE_INFINITY, arrival: 0 };
const afterAll: Point = { ts: Number.POSITIVE_INFINITY, arrival: 0 };

export type Measures = (reading: Reading, summed: boolean) => Measure;

export class Members implements SetValue {
  readonly count: number;
  private latest: Summary | undefined = undefined;

  constructor(
    /** Is charged for the totals that visit members one by one. */
    private readonly work: Visits,
    private readonly measures: Measures,
    private readonly tuples: OrderedList,
    private readonly from: number,
    private readonly to: number,
    /** The rank that is left out, or `to`. */
    private readonly hole = to,
  ) {
    this.count = Math.max(0, to - from - (hole < to ? 1 : 0));
  }

  /** This same object if the tuple is no member. */
  without(tuple: Tuple): Members {
    const rank = this.tuples.rankOf(tuple);
    const isMember = rank >= this.from && rank < this.to && this.tuples.at(rank) === tuple;
    return isMember ? new Members(this.work, this.measures, this.tuples, this.from, this.to, rank) : this;
  }

  /** The nth member, counting from 1, or a point after all events. */
  nth(n: number): Point {
    return n > this.count ? afterAll : present(this.tuples.at(this.from + n - 1));
  }

  /** The nth member from the end, or a point before all events. */
  nthLast(n: number): Point {
    return n > this.count ? beforeAll : present(this.tuples.at(this.to - n));
  }

  countOf(reading: Reading): number {
    return this.summary(reading, false).count;
  }

  countDistinct(reading: Reading): number {
    if (this.count === 0) return 0;
    const measure = this.measures(reading, false);
    const occurrences = this.tuples.occurrences(measure, this.from, this.to, this.work);
    const leftOut = this.hole < this.to ? measure.of(present(this.tuples.at(this.hole))) : null;
    return occurrences.size - (leftOut !== null && occurrences.get(leftOut) === 1 ? 1 : 0);
  }

  sum(reading: Reading): number {
    return present(this.summary(reading, true).sum).value;
  }

  min(reading: Reading): number | null {
    const { count, min } = this.summary(reading, false);
    return count === 0 ? null : min;
  }

  max(reading: Reading): number | null {
    const { count, max } = this.summary(reading, false);
    return count === 0 ? null : max;
  }

  list(read: (event: Event) => unknown, limit: number): unknown[] {
    const values: unknown[] = [];
    const take = (tuple: Tuple): boolean => {
      this.work.visited++;
      const value = read(tuple.event);
      if (value !== null && value !== undefined && values.length < limit) values.push(value);
      return values.length < limit;
    };
    this.tuples.each(this.from, this.hole, take);
    this.tuples.each(this.hole + 1, this.to, take);
    return values;
  }

  private summary(reading: Reading, summed: boolean): Summary {
    const measure = this.measures(reading, summed);
    if (this.latest?.measure !== measure) {
      this.latest = this.tuples.summary(measure, this.from, this.hole);
      this.tuples.summary(measure, this.hole + 1, this.to, this.latest);
    }
    return this.latest;
  }
}
