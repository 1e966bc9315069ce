/**
 * A record of details: what is known of the causes of the deltas in one chunk. It has a line that describes it, and then
 * a line for each group. A group is a row of deltas that were pushed one after another for the same event.
 */
import type { Key, Row } from "../../../../engine/query.ts";
import { orderKeyOf } from "../../../../patterns/values.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { prefixes } from "../store/format.ts";
import { firstLineOf, type SealedRecord, type Writes } from "../store/record.ts";

export interface DetailsHeader {
  /** The position after its chunk, which is that chunk's key. */
  readonly end: number;
  /** Its last alert number. */
  readonly last: number;
  /** The earliest and the latest time of its alerts. */
  readonly from: number;
  readonly to: number;
  /** Made by the upgrade from format 1, so its size does not count against `deltaRetentionBytes`. */
  readonly upgraded?: true | undefined;
}

export type Group = [
  firstAlert: number,
  /** The index of its first delta in the chunk. */
  firstEntry: number,
  ts: number,
  keys: Key[],
  event: IdentifiedEvent | null,
  /** One for each delta. */
  values: (Row | null)[],
];

/** What the deltas of a group have in common. */
export interface Cause {
  readonly ts: number;
  /** The values by which they are found. */
  readonly keys: readonly Key[];
  /** Its part of a group's line. */
  readonly text: string;
}

export function causeOf(ts: number, keyValues: readonly unknown[], event: IdentifiedEvent | null): Cause {
  const keys: Key[] = [];
  for (const value of keyValues) {
    const key = orderKeyOf(value);
    if (key !== null && !keys.includes(key)) keys.push(key);
  }
  return { ts, keys, text: `${ts},${JSON.stringify(keys)},${JSON.stringify(event)}` };
}

export const detailsHeaderOf = (record: SealedRecord): DetailsHeader => JSON.parse(firstLineOf(record));

/** A record that is being written. */
export class DetailsDraft {
  /** Its lines. The last one is still open for more values. */
  text = "";
  private first = 0;
  private last = 0;
  private lastEntry = 0;
  private lastCause: Cause | undefined;
  private from = Number.POSITIVE_INFINITY;
  private to = Number.NEGATIVE_INFINITY;

  /** O(1). */
  copy(): DetailsDraft {
    return Object.assign(new DetailsDraft(), this);
  }

  /** `values` is JSON. Returns whether the delta begins a group. */
  add(alert: number, entry: number, cause: Cause, values: string): boolean {
    const begins = cause !== this.lastCause || alert !== this.last + 1 || entry !== this.lastEntry + 1;
    if (this.text === "") this.first = alert;
    else this.text += begins ? "]]\n" : ",";
    this.text += begins ? `[${alert},${entry},${cause.text},[${values}` : values;
    this.last = alert;
    this.lastEntry = entry;
    this.lastCause = cause;
    this.from = Math.min(this.from, cause.ts);
    this.to = Math.max(this.to, cause.ts);
    return begins;
  }

  /** Returns the size of the value, or 0 if there was nothing to write. */
  write(writes: Writes, pattern: number, end: number, upgraded?: true): number {
    const { first, last, from, to, text } = this;
    if (text === "") return 0;
    const header: DetailsHeader = { end, last, from, to, upgraded };
    return writes.put(prefixes.details.within(pattern).key(first), `${JSON.stringify(header)}\n${text}]]`);
  }
}
