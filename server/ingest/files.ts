/** One stream of bytes -> its events in batches, in the order written. Keeps no batch that it has yielded. */
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { plainBytes } from "./bytes.ts";
import { type Arrival, EventReader } from "./events.ts";
import type { Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import { readRecords } from "./records.ts";

export async function* readEvents(
  bytes: AsyncIterable<Buffer>,
  options: EventOptions,
  limits: IngestLimits,
  arrival: Arrival,
  warnings: Warnings,
): AsyncGenerator<IdentifiedEvent[]> {
  const reader = new EventReader(options, arrival, warnings);
  for await (const batch of readRecords(plainBytes(bytes, undefined), undefined, options, limits, warnings)) {
    const events = reader.read(batch);
    if (events.length > 0) yield events;
  }
  reader.end();
}
