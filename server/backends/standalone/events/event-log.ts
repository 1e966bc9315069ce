/**
 * The stored events, which are also the runtime's archive. An exclusion that is made after its event was written has a
 * record of its own. Keeps the events of small requests in the heap until the next commit, so that they share records.
 * Reading an event costs one small record; reading them in order scans each record once.
 */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { EventArchive, Kept } from "../../../../runtime/output.ts";
import { finish, type Pausable } from "../../../../runtime/pausable.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import type { Exclusion } from "../../../../runtime/saved-state.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { exclusionRecord, prefixes } from "../store/format.ts";
import { checksumBytes, contentOf, textOf } from "../store/record.ts";
import { findEvent, type Item, type ItemPlace, writeRecords } from "./event-record.ts";
import { Spans } from "./spans.ts";
import { Sweep } from "./sweep.ts";

/** What one job gives the log. */
export interface NewEvents {
  readonly events: readonly IdentifiedEvent[];
  readonly firstArrival: number;
  /** By arrival, of these events or of earlier ones. */
  readonly exclusions: ReadonlyMap<number, Exclusion>;
  /** The array of the events, if it is at hand. */
  readonly json: Buffer | undefined;
}

const mostWaiting = 512;
/** Fewer events than this are cheaper to write again, in a record with others. */
const fewestOwnRecord = 32;

export class EventLog implements EventArchive {
  private readonly spans = new Spans();
  private readonly sweep: Sweep;
  private waiting: Item[] = [];
  /** Where the events of the earlier commits end, and where those of the latest do. */
  private committedArrival: number;
  private savedArrival: number;
  private lastRead: { readonly record: number; readonly next: ItemPlace } | undefined;

  constructor(
    private readonly store: BufferedStore,
    /** The events before this arrival can be read. */
    public nextUnwritten: number,
  ) {
    this.sweep = new Sweep(store, this.spans);
    this.committedArrival = nextUnwritten;
    this.savedArrival = nextUnwritten;
  }

  /** Every stored event, in order of arrival. Must be read to its end, once, before all else. */
  *load(): Generator<Kept, void> {
    const { committed } = this.store;
    const exclusions = new Map<number, Exclusion>();
    for (const record of committed.records(prefixes.exclusions.range())) {
      exclusions.set(prefixes.exclusions.numberOf(record.key), exclusionRecord.parse(JSON.parse(textOf(record))));
    }
    for (const record of committed.records(prefixes.events.range())) {
      const items: Item[] = JSON.parse(textOf(record));
      const from = prefixes.events.numberOf(record.key);
      const kept: Kept[] = [];
      let arrival = from;
      for (const item of items) {
        if (typeof item === "number") arrival += item;
        else if (Array.isArray(item))
          kept.push({ event: item[0], arrival, exclusion: exclusions.get(arrival++) ?? item[1] });
        else kept.push({ event: item, arrival, exclusion: exclusions.get(arrival++) });
      }
      this.spans.add({ from, to: arrival, events: kept.length, bytes: record.value.length });
      yield* kept;
    }
  }

  read(arrival: number): IdentifiedEvent {
    const start = this.spans.recordOf(arrival);
    const record = start === undefined ? undefined : this.store.peek(prefixes.events.key(start));
    if (start !== undefined && record) {
      const { lastRead } = this;
      const next = lastRead?.record === start && lastRead.next.arrival <= arrival ? lastRead.next : undefined;
      const content = next ? record.value.subarray(checksumBytes, record.value.length) : contentOf(record);
      const found = findEvent(content, next ?? { offset: content.indexOf("[") + 1, arrival: start }, arrival);
      this.lastRead = found && { record: start, next: found.next };
      if (found) return found.event;
    }
    throw new Error(`The log has no event with the arrival ${arrival}.`);
  }

  /** Every event that is kept now stays readable for a reading. Returns the function that closes the reading. */
  holdEvents(reading: { close(): void }): () => void {
    const release = this.sweep.holdEvents();
    return () => {
      reading.close();
      release();
    };
  }

  /** Arrivals must follow on from those of the last call. */
  *append({ events, firstArrival, exclusions, json }: NewEvents): Pausable<void> {
    let excludesOwn = false;
    for (const [arrival, exclusion] of exclusions) {
      if (events.length > 0 && arrival >= firstArrival) excludesOwn = true;
      else this.store.put(prefixes.exclusions.key(arrival), JSON.stringify(exclusion));
    }
    if (json && !excludesOwn && events.length >= fewestOwnRecord) {
      this.writeWaiting();
      yield* this.write(json);
      return;
    }
    for (const [index, event] of events.entries()) {
      const exclusion = excludesOwn && exclusions.get(firstArrival + index);
      if (this.waiting.push(exclusion ? [event, exclusion] : event) < mostWaiting) continue;
      this.writeWaiting();
      yield;
    }
  }

  /** Completes the writes of a commit. No other commit may be under way. */
  save(): void {
    this.writeWaiting();
    this.committedArrival = this.savedArrival;
    this.savedArrival = this.nextUnwritten;
  }

  /** After `save`. Adds removals to the commit. Returns whether it left some for the next. */
  sweepSome(runtime: Runtime, extraVisits: number): boolean {
    const unfinished = this.sweep.run(runtime, this.committedArrival, extraVisits);
    this.lastRead = undefined;
    return unfinished;
  }

  private writeWaiting(): void {
    if (this.waiting.length === 0) return;
    finish(this.write(Buffer.from(JSON.stringify(this.waiting))));
    this.waiting = [];
  }

  /** Yields after each record. */
  private *write(json: Buffer): Pausable<void> {
    for (const extent of writeRecords(this.store.writes, this.nextUnwritten, json)) {
      this.spans.add(extent);
      this.nextUnwritten = extent.to;
      yield;
    }
  }
}
