/**
 * The events of one type that some pattern may still need, in order of arrival, and their ids.
 * Keeps each until the horizon passes its time, whether or not it fitted a step: a retraction needs the event, and so
 * does the next version of a pattern. An expired event behind a younger one stays in memory until that one goes, but
 * nothing can observe it. Adding and expiring are O(1) amortised; finding an event is O(1) by its id, and O(log n) by its
 * arrival.
 */
import type { EventId, IdentifiedEvent } from "./events.ts";
import { IdIndex } from "./id-index.ts";
import type { Exclusion, Kept } from "./output.ts";

/** Events that arrived before `arrival` with a time before `ts` are forgotten, even if the horizon has moved back. */
export interface Floor {
  readonly arrival: number;
  readonly ts: number;
}

export interface ShelfState {
  readonly type: string;
  /** Events of this type that arrived earlier belong to patterns that are gone. */
  readonly since: number;
  readonly floors: readonly Floor[];
}

export class Shelf {
  horizon = Number.NEGATIVE_INFINITY;
  size = 0;
  readonly marks = new Map<number, Exclusion>();
  /** A forgotten event leaves a hole, until `tidy` closes it. */
  private readonly events: (IdentifiedEvent | undefined)[] = [];
  private readonly arrivals: number[] = [];
  /** Apart from the events, which have left the cache by the time that they expire. */
  private readonly times: number[] = [];
  private readonly ids = new IdIndex(this.events);
  private head = 0;

  constructor(public state: ShelfState) {}

  get oldestArrival(): number {
    return this.arrivals[this.head] ?? Number.POSITIVE_INFINITY;
  }

  /** False if the id is taken. Arrivals must rise. */
  add(event: IdentifiedEvent, arrival: number): boolean {
    const earlier = this.ids.claim(event.id);
    if (earlier >= 0) {
      if (this.at(earlier)) return false;
      this.clear(earlier);
      this.ids.claim(event.id);
    }
    this.size++;
    this.times.push(event.ts);
    this.events.push(event);
    this.arrivals.push(arrival);
    return true;
  }

  /** Takes back a stored event, unless it had been forgotten. */
  restore({ event, arrival, mark }: Kept): void {
    const { since, floors } = this.state;
    if (arrival < since || event.ts < this.horizon || mark?.retracted === "wholly") return;
    if (floors.some((floor) => arrival < floor.arrival && event.ts < floor.ts)) return;
    if (this.add(event, arrival) && mark) this.marks.set(arrival, mark);
  }

  /** Whether it has let go of no event of its type from this time and this arrival on. */
  hasAllFrom(ts: number, arrival: number): boolean {
    const { since, floors } = this.state;
    return (
      since <= arrival && this.horizon <= ts && floors.every((floor) => floor.ts <= ts || floor.arrival <= arrival)
    );
  }

  find(id: EventId): Kept | undefined {
    const index = this.ids.find(id);
    return index < 0 ? undefined : this.at(index);
  }

  forget(arrival: number): void {
    this.clear(this.indexOf(arrival));
    this.tidy();
  }

  expireBefore(horizon: number): void {
    this.horizon = horizon;
    for (; this.head < this.events.length; this.head++) {
      if (this.events[this.head] !== undefined && (this.times[this.head] ?? horizon) >= horizon) break;
      this.clear(this.head);
    }
    this.tidy();
  }

  /** How many events `expireBefore` would free. */
  countBefore(horizon: number): number {
    let count = 0;
    for (let index = this.head; index < this.events.length; index++) {
      const event = this.events[index];
      if (event && event.ts >= horizon) break;
      if (event) count++;
    }
    return count;
  }

  /** Moves the horizon either way, when the readers have changed. What had expired stays forgotten. */
  resetHorizon(horizon: number, nextArrival: number): void {
    const ts = this.horizon;
    if (horizon < ts) {
      for (let index = this.head; index < this.events.length; index++) {
        if ((this.events[index]?.ts ?? ts) < ts) this.clear(index);
      }
      const higher = this.state.floors.filter((floor) => floor.ts > ts);
      this.state = { ...this.state, floors: [...higher, { arrival: nextArrival, ts }] };
    }
    this.expireBefore(horizon);
  }

  /** Never less than `between` gives. O(log n). */
  countBetween(from: number, to: number): number {
    return this.indexOf(to) - this.indexOf(from);
  }

  between(from: number, to: number): Kept[] {
    const found: Kept[] = [];
    for (let index = this.indexOf(from), end = this.indexOf(to); index < end; index++) {
      const kept = this.at(index);
      if (kept) found.push(kept);
    }
    return found;
  }

  /** The first arrival that is not before `from`. */
  arrivalFrom(from: number): number {
    return this.arrivals[this.indexOf(from)] ?? Number.POSITIVE_INFINITY;
  }

  private at(index: number): Kept | undefined {
    const event = this.events[index];
    const arrival = this.arrivals[index];
    if (!event || arrival === undefined || event.ts < this.horizon) return undefined;
    return { event, arrival, mark: this.marks.get(arrival) };
  }

  private indexOf(arrival: number): number {
    let low = this.head;
    let high = this.arrivals.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.arrivals[middle] ?? arrival) < arrival) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private clear(index: number): void {
    if (this.events[index] === undefined) return;
    this.events[index] = undefined;
    this.size--;
    if (this.marks.size > 0) this.marks.delete(this.arrivals[index] ?? -1);
  }

  /** Closes the holes once they are the majority. */
  private tidy(): void {
    const { events, arrivals, times, ids } = this;
    if (events.length <= 2 * this.size) return;
    let length = 0;
    for (let index = this.head; index < events.length; index++) {
      const arrival = arrivals[index];
      if (events[index] === undefined || arrival === undefined) continue;
      events[length] = events[index];
      times[length] = times[index] ?? 0;
      ids.move(index, length);
      arrivals[length++] = arrival;
    }
    events.length = length;
    arrivals.length = length;
    times.length = length;
    ids.rebuild();
    this.head = 0;
  }
}

/** The events of some shelves with `from <= arrival < to`, in order of arrival. */
export function keptBetween(shelves: readonly Shelf[], from: number, to: number): Kept[] {
  const kept = shelves.flatMap((shelf) => shelf.between(from, to));
  return shelves.length > 1 ? kept.sort((a, b) => a.arrival - b.arrival) : kept;
}

/** All the events of some shelves, in order of arrival and in small batches. The shelves must not change meanwhile. */
export function* keptInBatches(shelves: readonly Shelf[]): Generator<Kept[], void> {
  const span = 2048;
  const firstFrom = (from: number): number =>
    shelves.reduce((first, shelf) => Math.min(first, shelf.arrivalFrom(from)), Number.POSITIVE_INFINITY);
  for (let from = firstFrom(0); Number.isFinite(from); from = firstFrom(from + span)) {
    yield keptBetween(shelves, from, from + span);
  }
}
