/** The events that a set step binds in one match: a range of a list in event order, less at most one tuple. */
import { present } from "../present.ts";
import { afterAll, beforeAll, type Tuple } from "../store/tuple.ts";
import type { OrderedList } from "./list.ts";
import { type Measure, Summary } from "./summary.ts";
import type { Visits } from "./visits.ts";

type Read = (tuple: Tuple) => unknown;

/** The distinct values of a longer range are counted by a window that slides along the list. */
const longestCountedAfresh = 48;

export class Members {
  readonly size: number;
  /** Where the members begin, once only the latest are left. */
  private readonly start: number;

  constructor(
    /** Is charged for the totals that visit members one by one. */
    private readonly visits: Visits,
    private readonly tuples: OrderedList,
    private readonly from: number,
    private readonly to: number,
    /** Only the latest so many count. */
    private readonly most: number,
    /** The rank that is left out, or `to`. */
    private readonly hole: number,
  ) {
    const holes = hole < to ? 1 : 0;
    this.size = Math.min(most, Math.max(0, to - from - holes));
    this.start = to - this.size - holes;
  }

  /** This same object if the tuple is no member. */
  without(tuple: Tuple): Members {
    const rank = this.tuples.rankOf(tuple);
    const isMember = rank >= this.start && rank < this.to && this.tuples.at(rank) === tuple;
    return isMember ? new Members(this.visits, this.tuples, this.from, this.to, this.most, rank) : this;
  }

  /** The nth member, counting from 1, or a place after all events. */
  nth(n: number): Tuple {
    return n > this.size ? afterAll : this.tuples.at(this.start + n - 1);
  }

  /** The nth member from the end, or a place before all events. */
  nthLast(n: number): Tuple {
    return n > this.size ? beforeAll : this.tuples.at(this.to - n);
  }

  count(measure: Measure): number {
    return this.summary(measure).count;
  }

  distinct(measure: Measure): number {
    if (this.size <= longestCountedAfresh) return present(this.summary(measure).values).length;
    const occurrences = this.tuples.occurrences(measure, this.start, this.to, this.visits);
    const leftOut = this.hole < this.to ? measure.of(this.tuples.at(this.hole)) : null;
    return occurrences.size - (leftOut !== null && occurrences.get(leftOut) === 1 ? 1 : 0);
  }

  sum(measure: Measure): number {
    return present(this.summary(measure).sum).value;
  }

  min(measure: Measure): number | null {
    const { count, min } = this.summary(measure);
    return count === 0 ? null : min;
  }

  max(measure: Measure): number | null {
    const { count, max } = this.summary(measure);
    return count === 0 ? null : max;
  }

  stddev(measure: Measure): number | null {
    const { count, spread } = this.summary(measure);
    return present(spread).deviation(count);
  }

  /** Interpolates between the two nearest values. Visits every member. */
  percentile(measure: Measure, fraction: number): number | null {
    const values = Float64Array.from(this.list(measure.of, Number.POSITIVE_INFINITY), Number).sort();
    if (values.length === 0) return null;
    const place = fraction * (values.length - 1);
    const [low, high] = [values[Math.floor(place)] ?? 0, values[Math.ceil(place)] ?? 0];
    return low + (high - low) * (place - Math.floor(place));
  }

  /** `has` is null where `read` is. */
  first(has: Measure, read: Read): unknown {
    return this.outermost(has, read, false);
  }

  last(has: Measure, read: Read): unknown {
    return this.outermost(has, read, true);
  }

  /** The first `limit` values that are not null, in event order. */
  list(read: Read, limit: number): unknown[] {
    const values: unknown[] = [];
    const take = (tuple: Tuple): boolean => {
      this.visits.visited++;
      const value = read(tuple);
      if (value !== null && values.length < limit) values.push(value);
      return values.length < limit;
    };
    this.tuples.each(this.start, this.hole, take);
    this.tuples.each(this.hole + 1, this.to, take);
    return values;
  }

  /** The member at that end nearly always has a value. If not, counts of values find the nearest that has. */
  private outermost(has: Measure, read: Read, fromEnd: boolean): unknown {
    if (this.size === 0) return null;
    const end = fromEnd ? this.to - 1 : this.start;
    const value = end === this.hole ? null : read(this.tuples.at(end));
    if (value !== null || this.count(has) === 0) return value;
    let [low, high] = [this.start, this.to];
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      const isInNearHalf = (fromEnd ? this.summary(has, middle, high) : this.summary(has, low, middle)).count > 0;
      if (isInNearHalf === fromEnd) low = middle;
      else high = middle;
    }
    return read(this.tuples.at(low));
  }

  private summary(measure: Measure, from = this.start, to = this.to): Summary {
    const { hole, tuples } = this;
    if (hole < from || hole >= to) return tuples.summary(measure, from, to);
    const total = new Summary(measure);
    tuples.addTo(total, from, hole);
    tuples.addTo(total, hole + 1, to);
    return total;
  }
}
