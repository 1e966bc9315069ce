/**
 * The stored events, and their marks. A record is a JSON array of items in order of arrival. A mark that is made after
 * its event was written has a record of its own.
 *
 * Keeps one entry for each span of about 1,000 stored events. A sweep goes round the spans: it removes one that the
 * runtime no longer need, and rewrites one that a few events keep alive. So the log stays within a small multiple of
 * the events kept, even behind one that never expires.
 */

import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Exclusion, Kept } from "../../../../runtime/output.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import { exclusionRecord, prefixes } from "../store/format.ts";
import { textOf, type Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";

/** A number skips that many arrivals. */
type Item = IdentifiedEvent | [IdentifiedEvent, Exclusion] | number;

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
/** Fewer events than this are cheaper to write again, in a record with others. */
const fewestOwnRecord = 32;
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
  /** The text of the waiting events, if all that were expected are kept. */
  private expected: { readonly count: number; readonly json: Buffer } | undefined;
  private readonly marks = new Map<number, Exclusion>();
  private nextVisit = 0;
  private visitsOwed = 0;

  constructor(private readonly store: Store) {}

  /** Every stored event, in order of arrival. Must be read to its end, once, before all else. */
  *load(): Generator<Kept, void> {
    const marks = new Map<number, Exclusion>();
    for (const record of this.store.records(prefixes.exclusions.range())) {
      marks.set(prefixes.exclusions.numberOf(record.key), exclusionRecord.parse(JSON.parse(textOf(record))));
    }
    for (const record of this.store.records(prefixes.events.range())) {
      const items: Item[] = JSON.parse(textOf(record));
      const from = prefixes.events.numberOf(record.key);
      let arrival = from;
      let events = 0;
      for (const item of items) {
        if (typeof item === "number") arrival += item;
        else {
          const [event, mark] = Array.isArray(item) ? item : [item];
          events++;
          yield { event, arrival, mark: marks.get(arrival++) ?? mark };
        }
      }
      this.extend({ from, to: arrival, events, bytes: record.value.length });
    }
    this.visitsOwed = 0;
  }

  beginJob(writes: Writes): void {
    if (this.expected) this.cut(writes);
  }

  expect(count: number, json: Buffer, writes: Writes): void {
    if (count < fewestOwnRecord) return;
    this.cut(writes);
    this.expected = { count, json };
  }

  /** Arrivals must follow on from those of the last call. */
  append(events: readonly IdentifiedEvent[], firstArrival: number, writes: Writes): void {
    // Not at the end of the last call, when those events had not been marked yet.
    if (this.waiting.length >= eventsPerRecord && !this.expected) this.cut(writes);
    if (this.waiting.length === 0) this.firstWaiting = firstArrival;
    for (const event of events) this.waiting.push(event);
  }

  mark(arrival: number, mark: Exclusion): void {
    this.marks.set(arrival, mark);
  }

  /** Completes the writes of a commit, and sweeps. No other commit may be under way. */
  save(runtime: Runtime, writes: Writes, extraVisits: number): void {
    const visits = Math.min(this.visitsOwed + extraVisits, this.spans.length);
    this.visitsOwed = 0;
    for (let visit = 0; visit < visits; visit++) this.visit(runtime, writes);

    this.cut(writes);
    for (const span of this.unsaved) this.extend(span);
    this.unsaved = [];
    for (const [arrival, mark] of this.marks) writes.put(prefixes.exclusions.key(arrival), JSON.stringify(mark));
    this.marks.clear();
  }

  private cut(writes: Writes): void {
    const { waiting, firstWaiting: from, expected } = this;
    this.expected = undefined;
    if (waiting.length === 0) return;
    const items = this.marks.size === 0 ? waiting : waiting.map((event, index) => this.withMark(event, from + index));
    const text = items === waiting && expected?.count === waiting.length ? expected.json : JSON.stringify(items);
    const { value } = writes.put(prefixes.events.key(from), text);
    this.unsaved.push({ from, to: from + waiting.length, events: waiting.length, bytes: value.length });
    this.waiting = [];
  }

  private withMark(event: IdentifiedEvent, arrival: number): Item {
    const mark = this.marks.get(arrival);
    this.marks.delete(arrival);
    return mark ? [event, mark] : event;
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

  private visit(runtime: Runtime, writes: Writes): void {
    if (this.nextVisit >= this.spans.length) this.nextVisit = 0;
    const span = this.spans[this.nextVisit];
    if (!span) return;
    const kept = runtime.countBetween(span.from, span.to);
    // One that is still shrinking will soon be empty, and is not worth rewriting.
    if (kept === 0 || (kept === span.keptBefore && 2 * kept <= span.events)) {
      this.rewrite(span, runtime.keptBetween(span.from, span.to), writes);
    }
    span.keptBefore = kept;
    if (span.events === 0) this.spans.splice(this.nextVisit, 1);
    else this.nextVisit++;
  }

  private rewrite(span: Span, kept: readonly Kept[], writes: Writes): void {
    const { from, to } = span;
    // A mark may have been written in the very commit that removed its span, so the gap before this one is cleared too.
    const gap = this.spans[this.nextVisit - 1]?.to ?? 0;
    for (const range of [prefixes.events.range(from, to), prefixes.exclusions.range(gap, to)]) {
      for (const key of this.store.keys(range)) writes.remove(key);
    }

    const items: Item[] = [];
    let next = from;
    for (const { event, arrival, mark } of kept) {
      if (arrival > next) items.push(arrival - next);
      items.push(mark ? [event, mark] : event);
      next = arrival + 1;
    }
    span.events = kept.length;
    if (kept.length > 0) span.bytes = writes.put(prefixes.events.key(from), JSON.stringify(items)).value.length;
  }
}
