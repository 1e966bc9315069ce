/**
 * A record of events: a JSON array of items in order of arrival. The store copies a whole record to read any of it, so
 * records are small. Items are found by their brackets and commas, without parsing.
 */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Exclusion } from "../../../../runtime/saved-state.ts";
import { prefixes } from "../store/format.ts";
import type { Writes } from "../store/record.ts";

/** A number skips that many arrivals. */
export type Item = IdentifiedEvent | [IdentifiedEvent, Exclusion] | number;

export interface RecordExtent {
  /** Its arrivals go from here up to, and without, `to`. */
  readonly from: number;
  readonly to: number;
  readonly events: number;
  readonly bytes: number;
}

/** Where an item begins in a record, and the arrival that it has. */
export interface ItemPlace {
  readonly offset: number;
  readonly arrival: number;
}

/** What fits two pages of the database. Only a record of one item is larger. */
export const recordBytes = 8150;

const [space, quote, comma, nine, backslash] = [32, 34, 44, 57, 92];
const [openBracket, closeBracket, openBrace, closeBrace] = [91, 93, 123, 125];

/** The offset of the comma or the bracket that follows the item. */
function endOfItem(bytes: Buffer, offset: number): number {
  const { length } = bytes;
  let depth = 0;
  for (let at = offset; at < length; at++) {
    const code = bytes[at];
    if (code === quote) {
      for (at++; at < length && bytes[at] !== quote; at++) if (bytes[at] === backslash) at++;
    } else if (code === comma) {
      if (depth === 0) return at;
    } else if (code === openBrace || code === openBracket) depth++;
    else if ((code === closeBrace || code === closeBracket) && depth-- === 0) return at;
  }
  throw new Error("A record of events ends too early.");
}

/** How many arrivals the item skips, or undefined if it is an event. */
function skipOf(bytes: Buffer, offset: number, end: number): number | undefined {
  let at = offset;
  while ((bytes[at] ?? nine) <= space) at++;
  return (bytes[at] ?? nine) <= nine ? Number(bytes.toString("latin1", at, end)) : undefined;
}

/** Writes a JSON array of at least one item as records, each when its extent is asked for. */
export function* writeRecords(writes: Writes, firstArrival: number, json: Buffer): Generator<RecordExtent, void> {
  let start = json.indexOf(openBracket) + 1;
  let from = firstArrival;
  let to = from;
  let events = 0;
  const write = (end: number): RecordExtent => {
    const bytes = writes.put(prefixes.events.key(from), "[", json.subarray(start, end), "]");
    return { from, to, events, bytes };
  };
  for (let offset = start; ; ) {
    const end = endOfItem(json, offset);
    if (end - start > recordBytes && events > 0) {
      yield write(offset - 1);
      [start, from, events] = [offset, to, 0];
    }
    const skip = skipOf(json, offset, end);
    to += skip ?? 1;
    if (skip === undefined) events++;
    if (json[end] === closeBracket) return void (yield write(end));
    offset = end + 1;
  }
}

/** Looks from `place` on. Returns the event with the place after it, or undefined if the record lacks it. */
export function findEvent(
  bytes: Buffer,
  place: ItemPlace,
  wanted: number,
): { event: IdentifiedEvent; next: ItemPlace } | undefined {
  for (let { offset, arrival } = place; arrival <= wanted && bytes[offset - 1] !== closeBracket; ) {
    const end = endOfItem(bytes, offset);
    const skip = skipOf(bytes, offset, end);
    if (skip === undefined && arrival === wanted) {
      const item: Exclude<Item, number> = JSON.parse(bytes.toString("utf8", offset, end));
      return { event: Array.isArray(item) ? item[0] : item, next: { offset: end + 1, arrival: arrival + 1 } };
    }
    arrival += skip ?? 1;
    offset = end + 1;
  }
  return undefined;
}
