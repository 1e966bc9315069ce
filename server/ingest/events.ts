/**
 * Records -> events, by setting `type`, `id` and `ts` on each in place. One reader serves one input.
 * Keeps events back, in their order, only from a date such as 01/02/2026 until another date says which half is the day.
 */
import { isRecord } from "../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { type Batch, mostUnsettled } from "./batch.ts";
import {
  type Fields,
  isBlank,
  keyLike,
  keyOf,
  listFields,
  type NamedField,
  namedField,
  standardTimeKey,
  standardValue,
} from "./fields.ts";
import { randomId } from "./ids.ts";
import { located, option, refusal, show, type Warnings } from "./messages.ts";
import type { EventOptions } from "./options.ts";
import { futureMessage, NoDateFault, TimeFault, TimeReader, unsettledMessage, unsettledTime } from "./time.ts";
import { dateAdvice, isTimeOfDay, joinTime, partLeftOut } from "./time-fields.ts";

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

/** What `timeOf` gives for a row that is to be skipped. */
const blankTime = Symbol("blank time");
/** So many records are searched for a part of the time that was left out. */
const recordsSearched = 20;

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
  private searchesLeft = recordsSearched;
  private readonly typeField: NamedField | undefined;
  private readonly idField: NamedField | undefined;
  /** The option `time` as one name, and as several with commas between. */
  private readonly timeField: NamedField | undefined;
  private readonly timeFields: readonly NamedField[];

  constructor(options: EventOptions, arrival: Arrival, warnings: Warnings) {
    if (options.type !== undefined && options.typeField !== undefined) {
      throw refusal("invalid_request", "", `Set ${option("type")} or ${option("typeField")}, not both.`);
    }
    this.changed = (options.type ?? options.typeField ?? options.id ?? options.time) !== undefined;
    this.options = options;
    this.typeField = options.typeField === undefined ? undefined : namedField(options.typeField);
    this.idField = options.id === undefined ? undefined : namedField(options.id);
    this.timeField = options.time === undefined ? undefined : namedField(options.time);
    this.timeFields = options.time?.split(",").map((name) => namedField(name.trim())) ?? [];
    this.arrival = arrival;
    this.warnings = warnings;
    this.times = new TimeReader(options, (topic, describe) => this.warn(topic, describe));
  }

  /** The events that are ready, in the order sent. */
  read(batch: Batch): IdentifiedEvent[] {
    this.batch = batch;
    this.times.tabular = batch.columns !== undefined;
    for (let index = 0; index < batch.records.length; index++) {
      this.index = index;
      const record = batch.records[index];
      if (!isRecord(record)) throw this.refusal("invalid_event", "", `An event is a JSON object, not ${show(record)}.`);
      // Any of the three may be read from a field that another is written to, so all are found before any is set.
      const time = this.timeOf(record);
      if (time === blankTime) continue;
      const type = this.typeOf(record);
      const id = this.idOf(record);
      this.keepOwn(record, id, time);
      const ts = this.readTime(record, time);
      if (typeof time === "string" && this.searchesLeft > 0) this.searchForParts(record, time);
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
      record.ts = this.readTime(record, time);
    }
    this.waiting = [];
    return true;
  }

  private typeOf(record: Fields): string {
    const type = this.typeField
      ? this.named(record, "typeField", this.typeField)
      : (this.options.type ?? record.type ?? standardValue(record, "type"));
    if (typeof type === "string" && type !== "") return type;
    if (typeof type === "number") return String(type);
    const message = isBlank(type)
      ? `The event has no type. Give it a "type" field, or set ${option("type")} or ${option("typeField")}. ${listFields(record)}`
      : `A type is text, not ${show(type)}.`;
    throw this.refusal("invalid_event", "type", message);
  }

  private timeOf(record: Fields): unknown {
    const { timeField: field } = this;
    if (field === undefined && typeof record.ts === "number") return record.ts;
    const time = field === undefined ? this.standardTime(record) : this.namedTime(record, field);
    if (!isBlank(time)) return time;
    // The rows of a file are history, and one that was given the time of arrival would make all the others late.
    if (time !== undefined && this.batch.columns) {
      this.warn(
        "blank time",
        () => `The row was skipped, since it has no time in ${this.timeKeys(record).map(show).join(", ")}.`,
      );
      return blankTime;
    }
    this.warn("no time", () => {
      const advice = `If a field holds its time, name it with ${option("time")}. ${listFields(record)}`;
      return `The event has no value in ${field?.name ?? "ts, timestamp, time or @timestamp"}, so it was given the time of arrival. ${advice}`;
    });
    return undefined;
  }

  private standardTime(record: Fields): unknown {
    const key = record.ts ? "ts" : standardTimeKey(record);
    return key === undefined ? undefined : this.withDate(record, record[key]);
  }

  /** A name with a comma in it is one field if the record has such a field. */
  private namedTime(record: Fields, whole: NamedField): unknown {
    const { timeFields } = this;
    if (timeFields.length === 1 || whole.find(record) !== undefined) {
      return this.withDate(record, this.named(record, "time", whole));
    }
    const values = timeFields.map((field) => this.named(record, "time", field));
    return joinTime(
      timeFields.map(({ name }) => name),
      values,
      this.options.timeFormat !== undefined,
    );
  }

  /** An export may keep the day in a column named `date`, and the time of day in another. */
  private withDate(record: Fields, time: unknown): unknown {
    if (typeof time !== "string" || (time[1] !== ":" && time[2] !== ":")) return time;
    const date = standardValue(record, "date");
    return date === undefined || (isBlank(date) && !this.batch.columns)
      ? time
      : joinTime(["date", "time"], [date, time], false);
  }

  /** The fields that the time was read from, for a message. */
  private timeKeys(record: Fields): string[] {
    const names = this.timeField ? this.timeFields.map(({ name }) => name) : [standardTimeKey(record) ?? "ts"];
    const keys = names.map((name) => keyOf(record, name) ?? name);
    const date = keys.length === 1 && isTimeOfDay(record[keys[0] ?? ""]) ? keyLike(record, "date") : undefined;
    return date === undefined ? keys : [date, ...keys];
  }

  private searchForParts(record: Fields, time: string): void {
    this.searchesLeft--;
    if (time.endsWith("Z") && !time.includes("T00:00:00")) return;
    const warning = partLeftOut(record, this.timeKeys(record), time, this.options.timeZone !== undefined);
    if (warning === undefined) return;
    this.searchesLeft = 0;
    this.warn("part of time", () => warning);
  }

  private idOf(record: Fields): string | number {
    const { idField: field } = this;
    const id = field === undefined ? (record.id ?? standardValue(record, "id")) : this.named(record, "id", field);
    if (typeof id === "number" || (typeof id === "string" && id !== "")) return id;
    if (isBlank(id)) return (this.arrival.makeId ?? randomId)();
    throw this.refusal("invalid_event", "id", `An id is text or a number, not ${show(id)}.`);
  }

  /** A field that the caller named must be there, though it may be null: else a slip of the pen would pass unseen. */
  private named(record: Fields, optionName: string, { name, find }: NamedField): unknown {
    const value = find(record);
    if (value !== undefined) return value;
    const message = `The event has no field ${show(name)}, which ${option(optionName)} names. ${listFields(record)}`;
    throw this.refusal("invalid_event", "", message);
  }

  /** Saves the event's own fields that an option is about to overwrite. */
  private keepOwn(record: Fields, id: unknown, time: unknown): void {
    const options = this.options;
    const ownType = (options.type ?? options.typeField) === undefined ? undefined : standardValue(record, "type");
    if (ownType !== undefined) record._type = ownType;
    if (options.id !== undefined && !isBlank(record.id) && record.id !== id) record._id = record.id;
    if (options.time !== undefined && !isBlank(record.ts) && record.ts !== time) record._ts = record.ts;
  }

  private readTime(record: Fields, time: unknown): number {
    const { now, maxFutureMs } = this.arrival;
    if (time === undefined) return now;
    let ts: number;
    try {
      ts = this.times.read(time);
    } catch (error) {
      if (!(error instanceof TimeFault)) throw error;
      const advice = error instanceof NoDateFault ? ` ${dateAdvice(record, this.timeKeys(record))}` : "";
      throw this.refusal("invalid_time", "ts", error.message + advice);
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
