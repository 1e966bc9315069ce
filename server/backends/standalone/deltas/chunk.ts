/** A record of deltas: a line that describes it, and then one line for each entry, as subscribers are sent it. */
import type { EventRef } from "../../../../runtime/events.ts";
import { firstLineOf, type SealedRecord, textOf } from "../store/record.ts";
import type { Place } from "./cursor.ts";

export interface ChunkHeader {
  /** The place before its first entry. */
  readonly after: Place;
  readonly epoch: string;
  /** The pattern's. */
  readonly version: number;
  /** Whether that version ran in shadow. */
  readonly shadow?: true | undefined;
  /** The wall time of its writing. */
  readonly time: number;
}

export interface Chunk extends ChunkHeader {
  readonly entries: readonly string[];
}

const noticeStart = '{"truncated":';

export function chunkOf(record: SealedRecord): Chunk {
  const entries = textOf(record).split("\n");
  const { after, epoch, version, shadow, time }: ChunkHeader = JSON.parse(entries.shift() ?? "");
  return { after, epoch, version, shadow, time, entries };
}

export const headerOf = (record: SealedRecord): ChunkHeader => JSON.parse(firstLineOf(record));

/** An entry is a delta, or this notice that an event's deltas were cut short. */
export const noticeOf = (event: EventRef): string => `${noticeStart}${JSON.stringify(event)}}`;

export function truncatedIn(entry: string): EventRef | undefined {
  return entry.startsWith(noticeStart) ? JSON.parse(entry).truncated : undefined;
}

export function placeIn({ after, epoch }: ChunkHeader, position: number): Place {
  return position === after.position ? after : { epoch, position };
}
