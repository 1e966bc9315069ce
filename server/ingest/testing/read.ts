import { Readable } from "node:stream";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import {
  countedIds,
  decodeBody,
  defaultIngestLimits,
  eventOptionsSchema,
  type IngestLimits,
  type Prepared,
  prepareEvents,
  readEvents,
  Warnings,
} from "../index.ts";
import { byTime } from "../order.ts";
import type { Labels } from "../records.ts";

export const now = Date.UTC(2026, 0, 1);

/** As the events route reads a body. */
export async function readBody(
  file: string | Buffer,
  given: object = {},
  labels: Labels = {},
  changes: Partial<IngestLimits> = {},
): Promise<Prepared> {
  const [options, limits] = [eventOptionsSchema.parse(given), { ...defaultIngestLimits, ...changes }];
  return prepareEvents(
    await decodeBody(Buffer.from(file), labels, options, limits),
    options,
    limits,
    now,
    countedIds(),
  );
}

/** As the commands read a stream that comes in pieces of `size` bytes. */
export async function readPieces(file: string | Buffer, size: number, given: object = {}): Promise<Prepared> {
  const bytes = Buffer.from(file);
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const arrival = { now, maxFutureMs: defaultIngestLimits.maxFutureMs, makeId: countedIds() };
  const [options, warnings] = [eventOptionsSchema.parse(given), new Warnings()];
  const events: IdentifiedEvent[] = [];
  for await (const batch of readEvents(Readable.from(pieces), options, defaultIngestLimits, arrival, warnings)) {
    events.push(...batch);
  }
  return { events: events.sort(byTime), warnings: warnings.list() };
}
