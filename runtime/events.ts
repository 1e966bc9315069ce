import type { Event } from "../engine/query.ts";

export type EventId = string | number;

/** An event as ingest leaves it, with `type`, `id` and `ts` set. */
export interface IdentifiedEvent extends Event {
  readonly id: EventId;
}

export interface EventRef {
  readonly type: string;
  readonly id: EventId;
}

export function isIdentified(event: Event): event is IdentifiedEvent {
  return event.id !== undefined && event.id !== null;
}

/** For an event that came through `publish`, as all of a backend's do. */
export function identified(event: Event): IdentifiedEvent {
  if (!isIdentified(event)) throw new RangeError("An event that was published has lost its id.");
  return event;
}
