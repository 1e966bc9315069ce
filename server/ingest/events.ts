/**
 * Records -> events, by setting `type`, `id` and `ts` on each in place. One reader serves one input.
 * Keeps events back, in their order, only from a date such as 01/02/2026 until another date says which half is the day.
 */
import { isRecord } from "../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { type Batch, mostUnsettled } from "./batch.ts";
import { type Fields, isBlank, listFields, standardTime, standardValue, valueAt, withDate } from "./fields.ts";
import { randomId } from "./ids.ts";
import { located, option, refusal, show, type Warnings } from "./messages.ts";
import type { EventOptions } from "./options.ts";
import { futureMessage, TimeFault, TimeReader, unsettledMessage, unsettledTime } from "./time.ts";

export interface Arrival {
  readonly now: number;
  /** How far beyond `now` a time may be. */
  readonly maxFutureMs: number;
  readonly makeId?: () => string;
}

interface Waiting {
  readonly record: Fields;
  readonly time: unknown;
  readonly batch: Batch;
  readonly index: number;
}

const noBatch: Batch = { records: [], place: () => "" };

function isIdentified(record: Fields): record is Fields & IdentifiedEvent {
  return typeof record.type === "string" && typeof record.ts === "number" && record.id !== undefined;
}

export class EventReader {
  /** False only while every record is as it was sent. */
  changed: boolean;
  private readonly options: EventOptions;
  private readonly arrival: Arrival;
  private readonly warnings: Warnings;
  private readonly times: TimeReader;
  private ready: IdentifiedEvent[] = [];
  private waiting: Waiting[] = [];
  /** The record being read. Its place is spelled out only for a message. */
  private batch = noBatch;
  private index = 0;

  constructor(options: EventOptions, arrival: Arrival, warnings: Warnings) {
    this.changed = (options.type ?? options.id ?? options.time) !== undefined;
    this.options = options;
    this.arrival = arrival;
    this.warnings = warnings;
    this.times = new TimeReader(options, (topic, describe) => this.warn(topic, describe));
  }

  /** The events that are ready, in the order sent. */
  read(batch: Batch): IdentifiedEvent[] {
    this.batch = batch;
    this.times.tabular = batch.tabular === true;
    for (let index = 0; index < batch.records.length; index++) {
      this.index = index;
      const record = batch.records[index];
      if (!isRecord(record)) throw this.refusal("invalid_event", "", `An event is a JSON object, not ${show(record)}.`);
      // Any of the three may be read from a field that another is written to, so all are found before any is set.
      const type = this.typeOf(record);
      const time = this.timeOf(record);
      const id = this.idOf(record);
      this.keepOwn(record, id, time);
      const ts = this.readTime(time);
      this.changed ||= record.type !== type || record.id !== id || record.ts !== ts;
      record.type = type;
      record.id = id;
      record.ts = ts;
      if (ts === unsettledTime) this.waiting.push({ record, time, batch, index });
      if (isIdentified(record)) this.ready.push(record);
    }
    if (this.waiting.length > 0 && !this.settle()) {
      if (this.ready.length > mostUnsettled) this.end();
      return [];
    }
    const events = this.ready;
    this.ready = [];
    return events;
  }

  /** Refuses the input if events are still kept back. */
  end(): void {
    const [first] = this.waiting;
    if (first) throw refusal("ambiguous_time", first.batch.place(first.index), unsettledMessage(first.time));
  }

  private settle(): boolean {
    if (!this.times.settled) return false;
    for (const { record, time, batch, index } of this.waiting) {
      this.batch = batch;
      this.index = index;
      record.ts = this.readTime(time);
    }
    this.waiting = [];
    return true;
  }

  private typeOf(record: Fields): string {
    const type = this.options.type ?? record.type ?? standardValue(record, "type");
    if (typeof type === "string" && type !== "") return type;
    if (typeof type === "number") return String(type);
    const message = isBlank(type)
      ? `The event has no type. Give it a "type" field, or set ${option("type")}. ${listFields(record)}`
      : `A type is text, not ${show(type)}.`;
    throw this.refusal("invalid_event", "type", message);
  }

  private timeOf(record: Fields): unknown {
    const { time: name } = this.options;
    if (name === undefined && typeof record.ts === "number") return record.ts;
    const time = name === undefined ? record.ts || standardTime(record) : this.named(record, "time", name);
    if (!isBlank(time)) return withDate(record, time);
    this.warn("no time", () => {
      const advice = `If a field holds its time, name it with ${option("time")}. ${listFields(record)}`;
      return `The event has no value in ${name ?? "ts, timestamp or time"}, so it was given the time of arrival. ${advice}`;
    });
    return undefined;
  }

  private idOf(record: Fields): string | number {
    const { id: name } = this.options;
    const id = name === undefined ? (record.id ?? standardValue(record, "id")) : this.named(record, "id", name);
    if (typeof id === "number" || (typeof id === "string" && id !== "")) return id;
    if (isBlank(id)) return (this.arrival.makeId ?? randomId)();
    throw this.refusal("invalid_event", "id", `An id is text or a number, not ${show(id)}.`);
  }

  /** A field that the caller named must be there, though it may be null: else a slip of the pen would pass unseen. */
  private named(record: Fields, optionName: string, field: string): unknown {
    const value = valueAt(record, field);
    if (value !== undefined) return value;
    const message = `The event has no field ${show(field)}, which ${option(optionName)} names. ${listFields(record)}`;
    throw this.refusal("invalid_event", "", message);
  }

  /** Saves the event's own fields that an option is about to overwrite. */
  private keepOwn(record: Fields, id: unknown, time: unknown): void {
    const options = this.options;
    const ownType = options.type === undefined ? undefined : standardValue(record, "type");
    if (ownType !== undefined) record._type = ownType;
    if (options.id !== undefined && !isBlank(record.id) && record.id !== id) record._id = record.id;
    if (options.time !== undefined && !isBlank(record.ts) && record.ts !== time) record._ts = record.ts;
  }

  private readTime(time: unknown): number {
    const { now, maxFutureMs } = this.arrival;
    if (time === undefined) return now;
    let ts: number;
    try {
      ts = this.times.read(time);
    } catch (error) {
      throw error instanceof TimeFault ? this.refusal("invalid_time", "ts", error.message) : error;
    }
    if (ts - now > maxFutureMs) throw this.refusal("future_time", "ts", futureMessage(time, ts, now));
    return ts;
  }

  private warn(topic: string, describe: () => string): void {
    this.warnings.add(topic, () => located(this.batch.place(this.index), describe()));
  }

  private refusal(code: string, field: string, message: string): Error {
    const place = this.batch.place(this.index);
    return refusal(code, field === "" || place.startsWith("line") ? place : `${place}/${field}`, message);
  }
}
