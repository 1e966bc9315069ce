/** Turns requests into records of the events topic. Costs one hash and one JSON text for each event and lane. */

import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import { Problem } from "../../../errors/problem.ts";
import { format } from "../format.ts";
import type { Lane } from "../lanes.ts";
import type { Input } from "../records.ts";

export interface Part {
  readonly lane: string;
  readonly partition: number;
  readonly events: readonly IdentifiedEvent[];
  readonly text: string;
  readonly bytes: number;
}

export interface Packed {
  readonly partition: number;
  readonly parts: readonly Part[];
  readonly value: Buffer;
}

const eventsPerStep = 4096;
/** A record is parsed in one go, so only one with a single large event is longer than this. */
const recordBytes = 512 * 1024;

function* cut(lane: string, partition: number, events: readonly IdentifiedEvent[], limit: number): Generator<Part> {
  const text = JSON.stringify({ lane, events });
  const bytes = Buffer.byteLength(text);
  if (events.length > 1 && bytes > Math.min(recordBytes, limit)) {
    const length = Math.ceil(events.length / Math.ceil(bytes / Math.min(recordBytes, limit)));
    for (let at = 0; at < events.length; at += length)
      yield* cut(lane, partition, events.slice(at, at + length), limit);
  } else if (bytes > limit) {
    const id = JSON.stringify(events[0]?.id).slice(0, 80);
    const detail = `The event ${id} has ${bytes} bytes, and the events topic takes ${limit} (max.message.bytes).`;
    throw new Problem(413, "event_too_large", detail);
  } else yield { lane, partition, events, text, bytes };
}

/** One request's events by partition and lane, each still in time order. No part is longer than `limit`. */
export function* split(events: readonly IdentifiedEvent[], lanes: readonly Lane[], limit: number): Pausable<Part[]> {
  const parts: Part[] = [];
  for (let from = 0; from < events.length; from += eventsPerStep) {
    const slice = events.slice(from, from + eventsPerStep);
    for (const { name, types, partitionsOf } of lanes) {
      const shares: IdentifiedEvent[][] = [];
      for (const event of slice) {
        if (!types.has(event.type)) continue;
        for (const partition of partitionsOf(event)) {
          const share = shares[partition];
          if (share) share.push(event);
          else shares[partition] = [event];
        }
      }
      for (const [partition, share] of shares.entries()) if (share) parts.push(...cut(name, partition, share, limit));
      yield;
    }
  }
  return parts;
}

function newestOf(parts: readonly Part[]): [string, number][] {
  const newest = new Map<string, number>();
  for (const { events } of parts) {
    for (const { type, ts } of events) if (!(ts <= (newest.get(type) ?? Number.NaN))) newest.set(type, ts);
  }
  return [...newest];
}

/**
 * Every partition gets at least one record, and its last one moves the clocks. So a partition whose write fails has not
 * moved past the events that it lacks. `replyOf` says what to ask of a record, given whether it has events.
 */
export function pack(
  parts: readonly Part[],
  partitions: number,
  limit: number,
  at: number,
  replyOf: (hasEvents: boolean) => { reply?: Input["reply"]; scores?: true },
): Packed[] {
  if (parts.length === 0) return [];
  const newest = newestOf(parts);
  const open = Array.from({ length: partitions }, (): { parts: Part[]; bytes: number } => ({ parts: [], bytes: 0 }));
  const packed: Packed[] = [];
  const seal = (partition: number, held: readonly Part[], last: boolean): void => {
    const head = { format, kind: "events", at, ...replyOf(held.length > 0), newest: last ? newest : undefined };
    const text = `${JSON.stringify(head).slice(0, -1)},"parts":[${held.map((part) => part.text).join(",")}]}`;
    packed.push({ partition, parts: held, value: Buffer.from(text) });
  };
  const makeRoom = (partition: number, bytes: number): { parts: Part[]; bytes: number } => {
    const record = open[partition] ?? { parts: [], bytes: 0 };
    if (record.parts.length > 0 && record.bytes + bytes > Math.min(recordBytes, limit)) {
      seal(partition, record.parts.splice(0), false);
      record.bytes = 0;
    }
    record.bytes += bytes + 1;
    return record;
  };
  for (const part of parts) makeRoom(part.partition, part.bytes).parts.push(part);
  const newestBytes = Buffer.byteLength(JSON.stringify(newest));
  for (const partition of open.keys()) seal(partition, makeRoom(partition, newestBytes).parts, true);
  return packed;
}
