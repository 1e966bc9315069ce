/** One stream of bytes -> its events in batches, in the order written. Keeps no batch that it has yielded. */
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { type Arrival, EventReader } from "./events.ts";
import type { Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import { readRecords } from "./records.ts";
import { InputSize } from "./size.ts";

export async function* readEvents(
  bytes: AsyncIterable<Buffer>,
  options: EventOptions,
  limits: IngestLimits,
  arrival: Arrival,
  warnings: Warnings,
): AsyncGenerator<IdentifiedEvent[]> {
  const reader = new EventReader(options, arrival, warnings);
  for await (const batch of readRecords(bytes, {}, { options, limits, warnings, size: new InputSize(limits) })) {
    const events = reader.read(batch);
    if (events.length > 0) yield events;
  }
  reader.end();
}
