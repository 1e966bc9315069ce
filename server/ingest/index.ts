/**
 * The one road by which input becomes events, whichever door it came through.
 * Each function throws a `Problem` that names the cause, the place, and the option that settles it.
 */

import { setImmediate } from "node:timers/promises";
import { isRecord } from "../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { type Batch, sliceBytes } from "./batch.ts";
import { type Arrival, EventReader } from "./events.ts";
import { parseJson, parsePlainJson } from "./json.ts";
import { refusal, Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import { isInOrder, sortWithPositions } from "./order.ts";
import { declared, type Labels, readRecords } from "./records.ts";
import { InputSize } from "./size.ts";

export { binaryFormatOf } from "./bytes.ts";
export { readEvents } from "./files.ts";
export { countedIds } from "./ids.ts";
export { parseJson } from "./json.ts";
export { Warnings } from "./messages.ts";
export { defaultIngestLimits, type EventOptions, eventOptionsSchema, type IngestLimits } from "./options.ts";
export { inOrderSent } from "./order.ts";
export { previewFile } from "./preview.ts";
export { readTable, type TableOptions, tableOptionsSchema } from "./tables.ts";
export { decodeText } from "./text.ts";

export interface Decoded {
  readonly batches: readonly Batch[];
  /** The size after decompression. */
  readonly bytes: number;
  readonly warnings: Warnings;
  /** The body, if `JSON.parse` of it gives the array of all the records. */
  readonly json?: Buffer;
}

type Usual = Pick<Decoded, "batches" | "json">;

/** Values that were parsed elsewhere, and the JSON pointer of their array. */
export interface Parsed {
  readonly records: readonly unknown[];
  readonly pointer?: string;
}

export interface Prepared {
  /** In time order, ties as sent. */
  readonly events: IdentifiedEvent[];
  /** For each of `events`, its position among them as they were sent. Left out if they were sent in time order. */
  readonly positions?: readonly number[];
  readonly warnings: string[];
  /** The body, if `JSON.parse` of it gives exactly `events`, so that they can be stored as they came. */
  readonly json?: Buffer;
}

/** A JSON body up to this size is parsed in one go, in a few milliseconds. */
const smallBody = 8 * sliceBytes;
const sliceRecords = 8192;

function slices({ records, pointer = "" }: Parsed): Batch[] {
  if (records.length <= sliceRecords) return [{ records, place: (index) => `${pointer}/${index}` }];
  return Array.from({ length: Math.ceil(records.length / sliceRecords) }, (_, slice) => ({
    records: records.slice(slice * sliceRecords, (slice + 1) * sliceRecords),
    place: (index: number) => `${pointer}/${slice * sliceRecords + index}`,
  }));
}

function parseValue(text: string, maxEventDepth: number, body: Buffer): Usual {
  const maxDepth = maxEventDepth + (text.trimStart().startsWith("[") ? 1 : 0);
  const plain = parsePlainJson(text, maxDepth);
  const value = plain ?? parseJson(text, maxDepth);
  if (!Array.isArray(value)) return { batches: [{ records: [value], place: () => "" }] };
  return { batches: slices({ records: value }), json: value === plain ? body : undefined };
}

function parseLines(text: string, maxEventDepth: number): Usual | undefined {
  const lines = text.trimEnd().split("\n");
  const records = lines.map((line) => parseJson(line, maxEventDepth));
  return records.every(isRecord) ? { batches: [{ records, place: (index) => `line ${index + 1}` }] } : undefined;
}

/** The usual request: small, in UTF-8, and JSON or NDJSON. Anything else, a fault included, is for the general road. */
function decodeUsual(body: Buffer, labels: Labels, options: EventOptions, limits: IngestLimits): Usual | undefined {
  if (body.length > Math.min(smallBody, limits.maxEventBytes, limits.maxBodyBytes)) return undefined;
  if ((labels.contentEncoding ?? options.records) !== undefined) return undefined;
  let hasLines = false;
  if (labels.contentType !== "application/json" || (options.format ?? options.encoding) !== undefined) {
    const { format, encoding = "utf-8" } = declared(labels.contentType, options);
    if ((format !== "json" && format !== "ndjson") || encoding !== "utf-8") return undefined;
    hasLines = format === "ndjson";
  }
  const text = body.toString();
  if (text.includes("\ufffd")) return undefined;
  try {
    return hasLines ? parseLines(text, limits.maxEventDepth) : parseValue(text, limits.maxEventDepth, body);
  } catch {
    return undefined;
  }
}

export async function decodeBody(
  body: Buffer,
  labels: Labels,
  options: EventOptions,
  limits: IngestLimits,
): Promise<Decoded> {
  const warnings = new Warnings();
  const usual = decodeUsual(body, labels, options, limits);
  if (usual) return { batches: usual.batches, json: usual.json, bytes: body.length, warnings };

  const size = new InputSize(limits);
  const batches: Batch[] = [];
  for await (const batch of readRecords(body, labels, { options, limits, warnings, size })) batches.push(batch);
  return { batches, bytes: size.bytes, warnings };
}

/** Changes the records in place. */
export async function prepareEvents(
  input: Decoded | Parsed,
  options: EventOptions,
  { maxFutureMs, checkpoint }: Pick<IngestLimits, "maxFutureMs" | "checkpoint">,
  now = Date.now(),
  makeId?: Arrival["makeId"],
): Promise<Prepared> {
  const { batches, warnings } = "batches" in input ? input : { batches: slices(input), warnings: new Warnings() };
  const reader = new EventReader(options, { now, maxFutureMs, makeId }, warnings);
  let events: IdentifiedEvent[] = [];
  let unpaused = 0;
  for (const batch of batches) {
    if (unpaused >= sliceRecords / 2) {
      await setImmediate();
      checkpoint?.();
      unpaused = 0;
    }
    unpaused += batch.records.length;
    const ready = reader.read(batch);
    if (events.length === 0) events = ready;
    else for (const event of ready) events.push(event);
  }
  reader.end();
  if (events.length > sliceRecords) checkpoint?.();
  if (!isInOrder(events)) return { ...(await sortWithPositions(events)), warnings: warnings.list() };
  return { events, warnings: warnings.list(), json: "json" in input && !reader.changed ? input.json : undefined };
}

/** One time, read and guarded as an event's is. */
export function readTime(value: unknown, options: EventOptions, limits: IngestLimits, now = Date.now()): number {
  const { timeUnit, timeZone, timeFormat } = options;
  const reader = new EventReader({ timeUnit, timeZone, timeFormat }, { now, ...limits }, new Warnings());
  const blank = value === undefined || value === null || value === "";
  const [event] = blank ? [] : reader.read({ records: [{ type: "clock", id: 0, ts: value }], place: () => "" });
  reader.end();
  if (!event) throw refusal("invalid_time", "/ts", "A time is needed, such as 2026-03-01T10:15:00Z.");
  return event.ts;
}
