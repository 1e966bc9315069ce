/**
 * One copy of the events, for all queries: a relation for each type, over shared pages.
 * Keeps a tuple until it expires or is removed, and after that for as long as a reading that began earlier is open.
 * Appending and freeing a tuple each cost one write to each column and index of its type.
 */
import { present } from "../present.ts";
import type { Event } from "../query.ts";
import { Dictionary } from "./dictionary.ts";
import { noEvents, Pages } from "./pages.ts";
import { nothing, type Oldest, Relation } from "./relation.ts";
import { flags, pageBits, pageMask, pageSize, type Tuple } from "./tuple.ts";

export interface StoreListener {
  /** The tuple is still in every column. */
  removed(tuple: Tuple): void;
  /** Its number may now be given to another event. */
  freed(tuple: Tuple): void;
}

/** While it is open, every tuple that was there when it was made stays in its columns and indexes. */
export interface Pin {
  readonly number: number;
  readonly oldest: ReadonlyMap<Relation, Oldest>;
}

const older = (one: Oldest, other: Oldest): Oldest => ({
  arrival: Math.min(one.arrival, other.arrival),
  ts: Math.min(one.ts, other.ts),
});

export class Store {
  readonly pages = new Pages();
  readonly order = this.pages.order;
  readonly dictionary = new Dictionary();
  /** Rises with each write. */
  version = 0;
  /** No tuple has a later time. */
  latest = Number.NEGATIVE_INFINITY;
  readonly relations = new Map<string, Relation>();
  private readonly pins = new Set<Pin>();
  private pinsMade = 0;
  /** Tuples that are removed but still indexed, each with the last pin that may see it. */
  private readonly lingering = new Map<Tuple, number>();

  constructor(
    private readonly listener: StoreListener,
    /** Reads an event that is no longer in memory. */
    private readonly load: (arrival: number) => Event,
  ) {}

  get isPinned(): boolean {
    return this.pins.size > 0;
  }

  get hasLingering(): boolean {
    return this.lingering.size > 0;
  }

  relation(type: string): Relation {
    const relation = this.relations.get(type) ?? new Relation(type, this.order);
    this.relations.set(type, relation);
    return relation;
  }

  relationOf(tuple: Tuple): Relation {
    return present(this.pages.owners[tuple >> pageBits]);
  }

  flagsOf(tuple: Tuple): number {
    return this.pages.flags.data[tuple] ?? 0;
  }

  flag(tuple: Tuple, flag: number): void {
    this.pages.flags.data[tuple] = this.flagsOf(tuple) | flag;
    this.version++;
  }

  readonly eventOf = (tuple: Tuple): Event =>
    this.pages.events[tuple >> pageBits]?.[tuple & pageMask] ?? this.load(this.order.arrivalOf(tuple));

  /** Arrivals must rise. Unless the tuple is flagged as unindexed, the caller must add it to the projections. */
  append(relation: Relation, event: Event | undefined, ts: number, arrival: number, flagged: number): Tuple {
    const { pages } = this;
    const position = relation.length++;
    if (position >> pageBits === relation.pages.length) relation.pages.push(pages.take(relation));
    const page = present(relation.pages[position >> pageBits]);
    const tuple = (page.number << pageBits) | (position & pageMask);
    if (ts > page.latest) page.latest = ts;
    if (ts < page.earliest) page.earliest = ts;
    if (ts > this.latest) this.latest = ts;
    if (position === relation.head) relation.headTime = ts;
    this.order.times.data[tuple] = ts;
    this.order.arrivals.data[tuple] = arrival;
    pages.flags.data[tuple] = flagged;
    present(pages.events[page.number])[position & pageMask] = event;
    relation.size++;
    this.version++;
    return tuple;
  }

  /** Takes back the tuples from `arrival` on. None of them may have expired. */
  truncate(relation: Relation, arrival: number): void {
    for (const end = relation.positionOf(arrival); relation.length > end; relation.length--) {
      const tuple = relation.at(relation.length - 1);
      if ((this.flagsOf(tuple) & flags.removed) === 0) relation.size--;
      this.free(relation, tuple);
    }
    while (relation.pages.length << pageBits >= relation.length + pageSize) {
      this.pages.giveBack(relation, present(relation.pages.pop()));
    }
    relation.resetHeadTime();
  }

  remove(tuple: Tuple): void {
    const relation = this.relationOf(tuple);
    if (this.order.arrivalOf(tuple) >= relation.headArrival) relation.size--;
    if (this.pins.size === 0) {
      this.free(relation, tuple);
      return;
    }
    this.listener.removed(tuple);
    this.flag(tuple, flags.removed);
    this.lingering.set(tuple, this.pinsMade);
  }

  /** Removes every tuple with an earlier time, expired or not. Visits only the pages that have one. */
  removeBefore(relation: Relation, ts: number): void {
    for (const [index, page] of relation.pages.entries()) {
      if (page.earliest >= ts) continue;
      for (let at = index << pageBits, end = Math.min(at + pageSize, relation.length); at < end; at++) {
        const tuple = relation.at(at);
        if (this.order.timeOf(tuple) < ts && (this.flagsOf(tuple) & flags.removed) === 0) this.remove(tuple);
      }
      page.earliest = ts;
    }
  }

  /** Lets the tuples expire that are older than its horizon. `freePage` then frees them. */
  expire(relation: Relation): void {
    for (; relation.head < relation.length; relation.head++) {
      const tuple = relation.at(relation.head);
      if ((this.flagsOf(tuple) & flags.removed) !== 0) continue;
      relation.headTime = this.order.timeOf(tuple);
      if (relation.headTime >= relation.horizon) return;
      relation.size--;
    }
    relation.headTime = Number.POSITIVE_INFINITY;
  }

  /** Takes back the expiry of the tuples from this arrival on. A pin must have kept them. */
  unexpire(relation: Relation, arrival: number, horizon: number): void {
    for (const head = relation.positionOf(arrival); relation.head > head; relation.head--) {
      if ((this.flagsOf(relation.at(relation.head - 1)) & flags.removed) === 0) relation.size++;
    }
    relation.horizon = horizon;
    relation.resetHeadTime();
  }

  /** Frees every tuple. There must be no pin. */
  clear(relation: Relation): void {
    relation.head = relation.length;
    relation.size = 0;
    while (this.freePage(relation, true));
    relation.resetHeadTime();
  }

  /** Frees the oldest page if all of it has expired, and says whether it did. `partial` also frees a last page. */
  freePage(relation: Relation, partial: boolean): boolean {
    const count = partial ? Math.min(relation.length, pageSize) : pageSize;
    if (relation.head < count || count === 0 || relation.arrivalAt(count - 1) >= relation.pinned.arrival) return false;
    const first = relation.at(0);
    for (let tuple = first; tuple < first + count; tuple++) this.free(relation, tuple);
    this.pages.giveBack(relation, present(relation.pages.shift()));
    relation.length -= count;
    relation.head -= count;
    relation.archived = Math.max(0, relation.archived - count);
    return true;
  }

  /** Frees the removed tuples that no open pin can see. */
  freeLingering(): void {
    if (this.lingering.size === 0) return;
    const [oldest] = this.pins;
    for (const [tuple, lastPin] of this.lingering) {
      if (oldest !== undefined && oldest.number <= lastPin) return;
      this.free(this.relationOf(tuple), tuple);
    }
  }

  /** Lets go of the events that arrived before `arrival`. They are loaded again when a row needs them. */
  archive(arrival: number): void {
    const { events } = this.pages;
    for (const relation of this.relations.values()) {
      for (; relation.arrivalAt(relation.archived) < arrival; relation.archived++) {
        const tuple = relation.at(relation.archived);
        if ((tuple & pageMask) === pageMask) events[tuple >> pageBits] = noEvents;
        else present(events[tuple >> pageBits])[tuple & pageMask] = undefined;
      }
    }
  }

  pin(nextArrival: number): Pin {
    const oldest = new Map<Relation, Oldest>();
    for (const relation of this.relations.values()) {
      const own = { arrival: Math.min(relation.headArrival, nextArrival), ts: relation.horizon };
      oldest.set(relation, own);
      relation.pinned = older(relation.pinned, own);
    }
    const pin = { number: ++this.pinsMade, oldest };
    this.pins.add(pin);
    return pin;
  }

  /** Frees nothing itself, so it may be called in the middle of a change. */
  unpin(pin: Pin): void {
    if (!this.pins.delete(pin)) return;
    for (const relation of pin.oldest.keys()) {
      relation.pinned = nothing;
      for (const { oldest } of this.pins) relation.pinned = older(relation.pinned, oldest.get(relation) ?? nothing);
    }
  }

  /** Whether a query or an open reading could want the tuple. If not, its event may be gone from the archive. */
  isNeeded(tuple: Tuple): boolean {
    const [relation, ts] = [this.relationOf(tuple), this.order.timeOf(tuple)];
    if (ts >= relation.horizon && (this.flagsOf(tuple) & flags.removed) === 0) return true;
    for (const pin of this.pins) {
      if (ts >= (pin.oldest.get(relation) ?? nothing).ts && this.wasThere(tuple, pin)) return true;
    }
    return false;
  }

  /** Whether the tuple had not been removed when the pin was made. */
  wasThere(tuple: Tuple, pin: Pin): boolean {
    return (this.flagsOf(tuple) & flags.removed) === 0 || (this.lingering.get(tuple) ?? 0) >= pin.number;
  }

  private free(relation: Relation, tuple: Tuple): void {
    const flagged = this.flagsOf(tuple);
    if ((flagged & flags.removed) !== 0 && !this.lingering.delete(tuple)) return;
    this.listener.freed(tuple);
    if ((flagged & flags.unindexed) === 0) {
      const { attachments } = relation;
      const arrival = this.order.arrivalOf(tuple);
      for (let at = attachments.length - 1; at >= 0; at--) {
        const attachment = attachments[at];
        if (attachment !== undefined && arrival < attachment.next) attachment.projection.remove(tuple);
      }
    }
    this.flag(tuple, flags.removed | flags.unindexed);
    const events = present(this.pages.events[tuple >> pageBits]);
    if (events !== noEvents) events[tuple & pageMask] = undefined;
  }
}
