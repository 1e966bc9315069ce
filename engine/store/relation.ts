/**
 * The tuples of one event type, in order of arrival, and the columns and indexes that they are entered in.
 * A tuple expires once the horizon has passed its time and that of all before it. It is freed with its page.
 */
import type { Event } from "../query.ts";
import type { EventOrder } from "./event-order.ts";
import { pageBits, pageMask, type Tuple } from "./tuple.ts";

/** What is kept for each tuple of some types: a field's column, or an index by key. */
export interface Projection {
  /** Whether it is made from the event itself, and not from other projections. */
  readonly readsEvents: boolean;
  reserve(page: number): void;
  vacate(page: number, top: number): void;
  /** Without its event, a tuple that nothing will read. */
  add(tuple: Tuple, event: Event | undefined): void;
  remove(tuple: Tuple): void;
}

export interface Attachment {
  readonly relation: Relation;
  readonly projection: Projection;
  users: number;
  /** It has the tuples that arrived before this. Infinity once it has caught up, and is given each as it comes. */
  next: number;
}

export interface Page {
  readonly number: number;
  /** No tuple of it lies outside these times. */
  earliest: number;
  latest: number;
}

export interface Oldest {
  readonly arrival: number;
  readonly ts: number;
}

export const nothing: Oldest = { arrival: Number.POSITIVE_INFINITY, ts: Number.POSITIVE_INFINITY };

export class Relation {
  readonly pages: Page[] = [];
  /** A position counts from the start of the first page. This many are taken. */
  length = 0;
  /** The tuples before this position have expired. */
  head = 0;
  /** How many tuples have neither expired nor been removed. */
  size = 0;
  /** The time of the tuple at the head, or Infinity. */
  headTime = Number.POSITIVE_INFINITY;
  /** The events before this position are not in memory. */
  archived = 0;
  /** No query needs an earlier time. Its driver sets it. */
  horizon = Number.NEGATIVE_INFINITY;
  /** An open reading may need the tuples from this arrival and this time on. */
  pinned: Oldest = nothing;
  /** Columns come before indexes, which read them. */
  attachments: readonly Attachment[] = [];

  constructor(
    readonly type: string,
    private readonly order: EventOrder,
  ) {}

  /** Of the oldest tuple that has not expired, or Infinity. */
  get headArrival(): number {
    return this.arrivalAt(this.head);
  }

  at(position: number): Tuple {
    return ((this.pages[position >> pageBits]?.number ?? 0) << pageBits) | (position & pageMask);
  }

  /** Infinity past the end. */
  arrivalAt(position: number): number {
    return position < this.length ? this.order.arrivalOf(this.at(position)) : Number.POSITIVE_INFINITY;
  }

  /** That of the first tuple which did not arrive before `arrival`. O(log n). */
  positionOf(arrival: number): number {
    let low = 0;
    for (let high = this.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.arrivalAt(middle) < arrival) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** No tuple that arrived earlier has this time or a later one. */
  firstArrivalFrom(ts: number): number {
    const page = this.pages.findIndex(({ latest }) => latest >= ts);
    return page < 0 ? Number.POSITIVE_INFINITY : this.arrivalAt(page << pageBits);
  }

  /** No tuple that arrived before `arrival` has a later time. */
  latestBefore(arrival: number): number {
    const end = this.positionOf(arrival);
    let latest = Number.NEGATIVE_INFINITY;
    for (const page of this.pages.slice(0, end >> pageBits)) latest = Math.max(latest, page.latest);
    for (let at = end & ~pageMask; at < end; at++) latest = Math.max(latest, this.order.timeOf(this.at(at)));
    return latest;
  }

  resetHeadTime(): void {
    this.headTime = this.head < this.length ? this.order.timeOf(this.at(this.head)) : Number.POSITIVE_INFINITY;
  }
}

/** The next `limit` tuples of some relations with `from <= arrival < to`, in order of arrival, whatever their flags. */
export function tuplesBetween(relations: readonly Relation[], from: number, to: number, limit: number): Tuple[] {
  const cursors = relations.map((relation) => {
    const position = relation.positionOf(from);
    return { relation, position, arrival: relation.arrivalAt(position) };
  });
  const tuples: Tuple[] = [];
  for (let first = cursors[0]; first !== undefined && tuples.length < limit; ) {
    for (const cursor of cursors) if (cursor.arrival < first.arrival) first = cursor;
    if (first.arrival >= to) break;
    tuples.push(first.relation.at(first.position));
    first.arrival = first.relation.arrivalAt(++first.position);
  }
  return tuples;
}
