/** A record of deltas: a line that describes it, and then one line for each entry, as subscribers are sent it. */
import type { EventRef } from "../../../../runtime/events.ts";
import { type SealedRecord, textOf } from "../store/record.ts";
import type { Place } from "./cursor.ts";

export interface ChunkHeader {
  /** The place before its first entry. */
  readonly after: Place;
  readonly epoch: string;
  /** The pattern's. */
  readonly version: number;
  /** The wall time of its writing. */
  readonly time: number;
}

export interface Chunk extends ChunkHeader {
  readonly entries: readonly string[];
}

const noticeStart = '{"truncated":';

export const chunkText = (header: ChunkHeader, entries: readonly string[]): string =>
  `${JSON.stringify(header)}\n${entries.join("\n")}`;

export function chunkOf(record: SealedRecord): Chunk {
  const entries = textOf(record).split("\n");
  const { after, epoch, version, time }: ChunkHeader = JSON.parse(entries.shift() ?? "");
  return { after, epoch, version, time, entries };
}

export function headerOf(record: SealedRecord): ChunkHeader {
  const text = textOf(record);
  return JSON.parse(text.slice(0, text.indexOf("\n")));
}

/** An entry is a delta, or this notice that an event's deltas were cut short. */
export const noticeOf = (event: EventRef): string => `${noticeStart}${JSON.stringify(event)}}`;

export function truncatedIn(entry: string): EventRef | undefined {
  return entry.startsWith(noticeStart) ? JSON.parse(entry).truncated : undefined;
}

export function placeIn({ after, epoch }: ChunkHeader, position: number): Place {
  return position === after.position ? after : { epoch, position };
}
