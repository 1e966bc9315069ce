/**
 * Goes round the spans of the event log. It removes one that the runtime no longer needs, with its scores, and rewrites
 * one that a few events keep alive. So the log stays within a small multiple of the events kept, even behind one that
 * never expires. Adds a bounded number of writes to each commit.
 */
import type { Kept } from "../../../../runtime/output.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { prefixes } from "../store/format.ts";
import { type Item, writeRecords } from "./event-record.ts";
import type { Span, Spans } from "./spans.ts";

/** For each span that is begun, so that the sweep gains on the log. */
const visitsPerSpan = 8;
/** A commit goes on to no further span after this many writes, besides its share for the new spans. */
const writesPerCommit = 256;

export class Sweep {
  private next = 0;
  private spansSeen = 0;
  private visitsOwed = 0;
  private readersBegun = 0;
  /** In the order in which they began. */
  private readonly readers = new Set<number>();

  constructor(
    private readonly store: BufferedStore,
    private readonly spans: Spans,
  ) {}

  /** Until the function is called, every event that is kept now stays in the log, even if it is retracted. */
  holdEvents(): () => void {
    const reader = this.readersBegun++;
    this.readers.add(reader);
    return () => void this.readers.delete(reader);
  }

  /** Visits only spans that end by `committedArrival`. No commit may be under way. Returns whether it owes visits. */
  run(runtime: Runtime, committedArrival: number, extraVisits: number): boolean {
    const { list, begun } = this.spans;
    const added = begun - this.spansSeen;
    this.spansSeen = begun;
    this.visitsOwed = Math.min(this.visitsOwed + visitsPerSpan * added + extraVisits, list.length);
    const enough = this.store.writes.size + writesPerCommit * (1 + Math.min(added, visitsPerSpan));
    for (; this.visitsOwed > 0 && this.store.writes.size < enough; this.visitsOwed--) {
      if (this.next >= list.length) this.next = 0;
      const span = list[this.next];
      if (span && span.to <= committedArrival) this.visit(span, runtime);
      if (span?.events === 0) list.splice(this.next, 1);
      else this.next++;
    }
    return this.visitsOwed > 0;
  }

  private visit(span: Span, runtime: Runtime): void {
    const kept = runtime.countBetween(span.from, span.to);
    const [oldestReader = this.readersBegun] = this.readers;
    if (kept === 0) {
      span.emptyAfter ??= this.readersBegun;
      if (span.emptyAfter <= oldestReader) this.rewrite(span, []);
    } else if (kept === span.keptBefore && 2 * kept <= span.events && this.readers.size === 0) {
      // One that is still shrinking will soon be empty, and is not worth rewriting.
      this.rewrite(span, runtime.keptBetween(span.from, span.to));
    }
    span.keptBefore = kept;
  }

  private rewrite(span: Span, kept: readonly Kept[]): void {
    const { store } = this;
    const { from, to } = span;
    for (const start of span.starts) store.remove(prefixes.events.key(start));
    // An exclusion may have been written in the very commit that removed its span, so the gap before is cleared too.
    const gap = this.spans.list[this.next - 1]?.to ?? 0;
    for (const key of store.committed.keys(prefixes.exclusions.range(gap, to))) store.remove(key);
    const arrivals = new Set(kept.map(({ arrival }) => arrival));
    for (const key of store.committed.keys(prefixes.scores.range(from, to))) {
      if (!arrivals.has(prefixes.scores.numberOf(key))) store.remove(key);
    }

    const items: Item[] = [];
    let next = from;
    for (const { event, arrival, exclusion } of kept) {
      if (arrival > next) items.push(arrival - next);
      items.push(exclusion ? [event, exclusion] : event);
      next = arrival + 1;
    }
    const records = kept.length > 0 ? [...writeRecords(store.writes, from, Buffer.from(JSON.stringify(items)))] : [];
    span.starts = records.map((record) => record.from);
    span.bytes = records.reduce((sum, record) => sum + record.bytes, 0);
    span.events = kept.length;
  }
}
