/**
 * Where the stored events are. A span is a row of records with about 1,000 events in all, which are swept together.
 * Keeps one entry for each span, and one number for each record. Finding an event's record is O(log n).
 */
import type { RecordExtent } from "./event-record.ts";

export interface Span {
  /** Its arrivals go from here up to, and without, `to`. */
  readonly from: number;
  to: number;
  /** The first arrival of each of its records. */
  starts: number[];
  events: number;
  bytes: number;
  /** How many of its events were kept when the sweep last came by. */
  keptBefore?: number;
  /** How many readers had begun when the sweep first found none of its events kept. */
  emptyAfter?: number;
}

const eventsPerSpan = 1024;
const bytesPerSpan = 256 * 1024;

/** The last of some rising numbers that is at most `limit`, by its index; -1 if there is none. */
function lastAtMost(length: number, numberAt: (index: number) => number | undefined, limit: number): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((numberAt(middle) ?? limit) <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export class Spans {
  readonly list: Span[] = [];
  /** How many have been begun. */
  begun = 0;

  /** In order of arrival. */
  add({ from, to, events, bytes }: RecordExtent): void {
    const last = this.list.at(-1);
    if (last && last.events + events <= eventsPerSpan && last.bytes + bytes <= bytesPerSpan) {
      last.starts.push(from);
      last.to = to;
      last.events += events;
      last.bytes += bytes;
      last.emptyAfter = undefined;
    } else {
      this.list.push({ from, to, starts: [from], events, bytes });
      this.begun++;
    }
  }

  /** The first arrival of the only record that can hold this one. */
  recordOf(arrival: number): number | undefined {
    const { list } = this;
    const starts = list[lastAtMost(list.length, (index) => list[index]?.from, arrival)]?.starts ?? [];
    return starts[lastAtMost(starts.length, (index) => starts[index], arrival)];
  }
}
