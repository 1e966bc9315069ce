/**
 * The tuples that may set a deadline which has not passed, in the order in which they fall due.
 * Keeps a tuple, never a match, until it is taken or removed. O(1) for a stream in order, else O(log n).
 */
import { OrderedList } from "../index/list.ts";
import { type Tuple, timeColumn } from "../index/tuple.ts";
import type { Plan } from "../plan/plan.ts";
import { endOf } from "../plan/span.ts";

export interface Due {
  readonly tuple: Tuple;
  /** A position in the plan's `deadlineEnds`. */
  readonly end: number;
}

export class Deadlines {
  /** How far deadlines have passed. */
  clock = Number.NEGATIVE_INFINITY;
  private readonly queues: readonly { readonly bit: number; readonly span: number; readonly tuples: OrderedList }[];

  constructor(ends: Plan["deadlineEnds"]) {
    this.queues = ends.map(({ step, span }) => ({ bit: 1 << step, span, tuples: new OrderedList(timeColumn) }));
  }

  get next(): number {
    let next = Number.POSITIVE_INFINITY;
    for (const { span, tuples } of this.queues)
      next = Math.min(next, endOf(tuples.first?.ts ?? Number.POSITIVE_INFINITY, span));
    return next;
  }

  add(tuple: Tuple): void {
    for (const { bit, span, tuples } of this.queues) {
      if ((tuple.fits & bit) !== 0 && endOf(tuple.ts, span) > this.clock) tuples.insert(tuple);
    }
  }

  remove(tuple: Tuple): void {
    for (const { bit, span, tuples } of this.queues) {
      if ((tuple.fits & bit) !== 0 && endOf(tuple.ts, span) > this.clock) tuples.remove(tuple);
    }
  }

  /** Moves the clock to the next deadline and returns its tuple, or else to `ts`. To be called until it gets there. */
  take(ts: number): Due | undefined {
    const { next } = this;
    this.clock = Math.max(this.clock, Math.min(next, ts));
    if (next > ts) return undefined;
    for (const [end, { span, tuples }] of this.queues.entries()) {
      const tuple = tuples.first;
      if (tuple === undefined || endOf(tuple.ts, span) !== next) continue;
      tuples.remove(tuple);
      return { tuple, end };
    }
    return undefined;
  }
}
