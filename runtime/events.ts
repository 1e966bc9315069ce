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
