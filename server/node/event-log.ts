/**
 * The stored events, and their marks. A record is a JSON array of events in order of arrival, in which a number skips
 * that many arrivals.
 *
 * Keeps one entry for each span of about 1,000 stored events. A sweep goes round the spans: it removes one that the
 * matchers no longer need, and rewrites one that a few events keep alive. So the log stays within a small multiple of
 * the events kept, even behind one that never expires.
 */
import type { IdentifiedEvent } from "../backend.ts";
import type { Matchers } from "../matchers/matchers.ts";
import type { Kept, Mark } from "../matchers/output.ts";
import { markRecord, tables } from "../store/format.ts";
import { textOf, type Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";

interface Span {
  /** Its arrivals go from here up to, and without, `to`. */
  readonly from: number;
  to: number;
  events: number;
  bytes: number;
  /** How many of its events were kept when the sweep last came by. */
  keptBefore?: number;
}

const eventsPerRecord = 512;
const eventsPerSpan = 1024;
const bytesPerSpan = 256 * 1024;
/** For each span that is added, so that the sweep gains on the log. */
const visitsPerSpan = 8;

export class EventLog {
  private readonly spans: Span[] = [];
  /** Records that are not in the store yet, so the sweep must not know them. */
  private unsaved: Span[] = [];
  private waiting: IdentifiedEvent[] = [];
  private firstWaiting = 0;
  private readonly marks = new Map<number, Mark>();
  private nextVisit = 0;
  private visitsOwed = 0;

  constructor(private readonly store: Store) {}

  /** Every stored event, in order of arrival. Must be read to its end, once, before all else. */
  *load(): Generator<Kept, void> {
    const marks = new Map<number, Mark>();
    for (const record of this.store.records(tables.marks.range())) {
      marks.set(tables.marks.numberOf(record.key), markRecord.parse(JSON.parse(textOf(record))));
    }
    for (const record of this.store.records(tables.events.range())) {
      const items: (IdentifiedEvent | number)[] = JSON.parse(textOf(record));
      const from = tables.events.numberOf(record.key);
      let arrival = from;
      let events = 0;
      for (const item of items) {
        if (typeof item === "number") arrival += item;
        else {
          events++;
          yield { event: item, arrival, mark: marks.get(arrival++) };
        }
      }
      this.extend({ from, to: arrival, events, bytes: record.value.length });
    }
    this.visitsOwed = 0;
  }

  /** Arrivals must follow on from those of the last call. */
  append(events: readonly IdentifiedEvent[], firstArrival: number, writes: Writes): void {
    if (this.waiting.length === 0) this.firstWaiting = firstArrival;
    for (const event of events) this.waiting.push(event);
    if (this.waiting.length >= eventsPerRecord) this.cut(writes);
  }

  mark(arrival: number, mark: Mark): void {
    this.marks.set(arrival, mark);
  }

  /** Completes the writes of a commit, and sweeps. No other commit may be under way. */
  save(matchers: Matchers, writes: Writes, extraVisits: number): void {
    const visits = Math.min(this.visitsOwed + extraVisits, this.spans.length);
    this.visitsOwed = 0;
    for (let visit = 0; visit < visits; visit++) this.visit(matchers, writes);

    this.cut(writes);
    for (const span of this.unsaved) this.extend(span);
    this.unsaved = [];
    for (const [arrival, mark] of this.marks) writes.put(tables.marks.key(arrival), JSON.stringify(mark));
    this.marks.clear();
  }

  private cut(writes: Writes): void {
    const { waiting, firstWaiting: from } = this;
    if (waiting.length === 0) return;
    const { value } = writes.put(tables.events.key(from), JSON.stringify(waiting));
    this.unsaved.push({ from, to: from + waiting.length, events: waiting.length, bytes: value.length });
    this.waiting = [];
  }

  private extend(span: Span): void {
    const last = this.spans.at(-1);
    if (last && last.events + span.events <= eventsPerSpan && last.bytes + span.bytes <= bytesPerSpan) {
      last.to = span.to;
      last.events += span.events;
      last.bytes += span.bytes;
    } else {
      this.spans.push(span);
      this.visitsOwed += visitsPerSpan;
    }
  }

  private visit(matchers: Matchers, writes: Writes): void {
    if (this.nextVisit >= this.spans.length) this.nextVisit = 0;
    const span = this.spans[this.nextVisit];
    if (!span) return;
    const kept = matchers.countBetween(span.from, span.to);
    // One that is still shrinking will soon be empty, and is not worth rewriting.
    if (kept === 0 || (kept === span.keptBefore && 2 * kept <= span.events)) {
      this.rewrite(span, matchers.keptBetween(span.from, span.to), writes);
    }
    span.keptBefore = kept;
    if (span.events === 0) this.spans.splice(this.nextVisit, 1);
    else this.nextVisit++;
  }

  private rewrite(span: Span, kept: readonly Kept[], writes: Writes): void {
    const { from, to } = span;
    for (const table of [tables.events, tables.marks]) {
      for (const key of this.store.keys(table.range(from, to))) writes.remove(key);
    }
    for (const arrival of this.marks.keys()) if (arrival >= from && arrival < to) this.marks.delete(arrival);

    const items: (IdentifiedEvent | number)[] = [];
    let next = from;
    for (const { event, arrival, mark } of kept) {
      if (arrival > next) items.push(arrival - next);
      items.push(event);
      next = arrival + 1;
      if (mark) this.marks.set(arrival, mark);
    }
    span.events = kept.length;
    if (kept.length > 0) span.bytes = writes.put(tables.events.key(from), JSON.stringify(items)).value.length;
  }
}
