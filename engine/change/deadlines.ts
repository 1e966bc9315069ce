/**
 * A query's deadlines. It keeps no queue: the tuples that can set a deadline are in a shared list by time, and those
 * whose deadline is still to come are the ones after a rank. Finding the next costs O(log n).
 */
import type { KeyIndex } from "../index/key-index.ts";
import type { OrderedList } from "../index/list.ts";
import type { ListSource } from "../index/selection.ts";
import { type Layout, timeColumn } from "../plan/layout.ts";
import { endOf } from "../plan/span.ts";
import type { Tuple } from "../store/tuple.ts";

interface End {
  readonly step: number;
  readonly span: number;
  readonly index: KeyIndex;
  readonly source: ListSource;
}

const none = Number.POSITIVE_INFINITY;

export class Deadlines {
  /** Deadlines have passed up to here, or up to the query's clock if that is later. */
  passed = Number.NEGATIVE_INFINITY;
  /** Undefined if it has to be found again. */
  private known: number | undefined = undefined;
  private readonly ends: readonly End[];

  constructor(private readonly layout: Layout) {
    this.ends = layout.plan.deadlineEnds.map(({ step, span }) => ({
      step,
      span,
      index: layout.lease.keyIndex(layout.typesOf(step), []),
      source: layout.lists(step, [], timeColumn),
    }));
  }

  get clock(): number {
    return Math.max(this.passed, this.layout.view.clock.time);
  }

  /** The earliest that is still to come, or Infinity. The query's clock must not be moved past it. */
  get next(): number {
    this.known ??= this.ends.reduce((next, end) => {
      const list = this.listOf(end);
      const rank = list.rank(this.clock - end.span, none);
      return rank < list.size ? Math.min(next, endOf(this.layout.order.timeOf(list.at(rank)), end.span)) : next;
    }, none);
    return this.known;
  }

  /** To be called when tuples have gone, or a clock was set. */
  forget(): void {
    this.known = undefined;
  }

  /** Counts the deadlines up to `ts` as passed, with no change. */
  skipTo(ts: number): void {
    this.passed = Math.max(this.passed, ts);
    this.forget();
  }

  /** Returns whether the new tuple may bring the next deadline nearer. */
  bringsNearer(tuple: Tuple): boolean {
    const ts = this.layout.order.timeOf(tuple);
    const isNearer = this.ends.some(
      ({ span }) => endOf(ts, span) > this.clock && endOf(ts, span) < (this.known ?? none),
    );
    if (isNearer) this.forget();
    return isNearer;
  }

  /** Lets the next deadline pass. `onDue` gets each tuple that sets it, with its position in the plan's `deadlineEnds`. */
  passNext(onDue: (tuple: Tuple, end: number) => void): void {
    const [from, to] = [this.clock, this.next];
    this.passed = to;
    this.forget();
    for (const [position, end] of this.ends.entries()) {
      const list = this.listOf(end);
      const due: Tuple[] = [];
      list.each(list.rank(from - end.span, none), list.rank(to - end.span, none), (tuple) => due.push(tuple));
      for (const tuple of due) onDue(tuple, position);
    }
  }

  private listOf({ index, source }: End): OrderedList {
    return source.list(index.keys.find(), this.layout.view, Number.NEGATIVE_INFINITY);
  }
}
