/**
 * The types of the events that came, whether or not a pattern reads them. It counts every event. It looks at the fields
 * of all while they come slowly, and of a sample when they come fast. What it keeps is bounded, and is never freed.
 */
import { isRecord } from "../../../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { FieldKind, SeenType } from "../../backend.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { countRecord, prefixes, type TypeFieldsRecord, typeFieldsRecord } from "../store/format.ts";
import { textOf } from "../store/record.ts";

interface Entry {
  readonly number: number;
  readonly type: string;
  readonly fields: Map<string, FieldKind[]>;
  events: number;
  fieldsChanged: boolean;
  /** The events of this run, each weighed by its age at the time `weighedAt`. */
  weight: number;
  weighedAt: number;
  readonly firstAt: number;
}

const mostTypes = 1000;
const mostFieldsOfType = 500;
const mostFields = 50_000;
const longestName = 200;
const deepest = 4;
const samplesPerSecond = 1000;
/** The first events of a type are all looked at. */
const firstSamples = 32;
const rateSeconds = 60;

const seconds = (): number => performance.now() / 1000;
const decayOver = (elapsed: number): number => Math.exp(-elapsed / rateSeconds);

function kindOf(value: unknown): FieldKind {
  if (typeof value === "string") return "text";
  if (typeof value === "number") return "number";
  if (typeof value === "boolean") return "boolean";
  return value === null || value === undefined ? "null" : Array.isArray(value) ? "array" : "object";
}

export class SeenTypes {
  private readonly entries = new Map<string, Entry>();
  private readonly changed = new Set<Entry>();
  private fieldCount = 0;
  private samplesLeft = samplesPerSecond;
  private sampledAt = seconds();

  constructor(private readonly store: BufferedStore) {
    for (const record of store.committed.records(prefixes.typeFields.range())) {
      const { type, fields } = typeFieldsRecord.parse(JSON.parse(textOf(record)));
      const entry = this.create(type, new Map(fields));
      entry.events = countRecord.parse(Number(store.get(prefixes.typeCounts.key(entry.number))));
      entry.fieldsChanged = false;
    }
  }

  list(): SeenType[] {
    const now = seconds();
    const sorted = [...this.entries.values()].sort((a, b) => (a.type < b.type ? -1 : 1));
    return sorted.map(({ type, events, fields, weight, weighedAt, firstAt }) => {
      const period = rateSeconds * (1 - decayOver(Math.max(now - firstAt, 1)));
      const rate = Math.round((1000 * weight * decayOver(now - weighedAt)) / period) / 1000;
      return { type, events, rate, fields: Array.from(fields, ([name, kinds]) => ({ name, kinds: [...kinds] })) };
    });
  }

  add(events: readonly IdentifiedEvent[]): void {
    const now = seconds();
    this.samplesLeft = Math.min(this.samplesLeft + samplesPerSecond * (now - this.sampledAt), samplesPerSecond);
    this.sampledAt = now;
    const share = Math.min(this.samplesLeft / events.length, 1);
    let entry: Entry | undefined;
    for (const event of events) {
      if (event.type !== entry?.type) entry = this.entryAt(event.type, now);
      if (!entry) continue;
      entry.weight++;
      if (entry.events++ < firstSamples || Math.random() < share) this.noteFields(entry, event, "", 1);
    }
    if (events.length > 0) this.samplesLeft -= share * events.length;
  }

  save(): void {
    for (const entry of this.changed) {
      const { number, type, fields, events } = entry;
      this.store.put(prefixes.typeCounts.key(number), String(events));
      if (!entry.fieldsChanged) continue;
      const record: TypeFieldsRecord = { type, fields: [...fields] };
      this.store.put(prefixes.typeFields.key(number), JSON.stringify(record));
      entry.fieldsChanged = false;
    }
    this.changed.clear();
  }

  private create(type: string, fields: Entry["fields"]): Entry {
    const [number, now] = [this.entries.size, seconds()];
    const entry = { number, type, fields, events: 0, fieldsChanged: true, weight: 0, weighedAt: now, firstAt: now };
    this.entries.set(type, entry);
    this.fieldCount += fields.size;
    return entry;
  }

  /** With its weight brought up to date. Undefined if there is no room for another type. */
  private entryAt(type: string, now: number): Entry | undefined {
    const hasRoom = this.entries.size < mostTypes && type.length <= longestName;
    const entry = this.entries.get(type) ?? (hasRoom ? this.create(type, new Map()) : undefined);
    if (entry && entry.weighedAt !== now) {
      entry.weight *= decayOver(now - entry.weighedAt);
      entry.weighedAt = now;
    }
    if (entry) this.changed.add(entry);
    return entry;
  }

  private noteFields(entry: Entry, object: object, path: string, depth: number): void {
    for (const [key, value] of Object.entries(object)) {
      const name = path + key;
      const kind = kindOf(value);
      let kinds = entry.fields.get(name);
      if (!kinds) {
        if (entry.fields.size >= mostFieldsOfType || this.fieldCount >= mostFields || name.length > longestName)
          continue;
        kinds = [];
        entry.fields.set(name, kinds);
        this.fieldCount++;
      }
      if (!kinds.includes(kind)) {
        kinds.push(kind);
        entry.fieldsChanged = true;
      }
      if (isRecord(value) && depth < deepest) this.noteFields(entry, value, `${name}.`, depth + 1);
    }
  }
}
