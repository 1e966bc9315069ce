/** Sums of diffs by name. Keeps only those that are not zero. */
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { refusal } from "../ingest/messages.ts";

/** Just under what one `Map` can hold. */
const mostCounts = 16_000_000;

/** An id can be used again once it is forgotten, so the time is a part of the name. */
export function nameOf({ type, id, ts }: IdentifiedEvent): string {
  return JSON.stringify([type, String(id), ts]);
}

export class Counts {
  private readonly sums = new Map<string, number>();

  get size(): number {
    return this.sums.size;
  }

  /** Returns the new sum. */
  add(name: string, diff: number): number {
    const sum = (this.sums.get(name) ?? 0) + diff;
    if (sum === 0) this.sums.delete(name);
    else if (this.sums.set(name, sum).size > mostCounts) {
      throw refusal(
        "too_many_matches",
        "",
        `More than ${mostCounts} events or keys matched. Try a tighter pattern.`,
        413,
      );
    }
    return sum;
  }

  entries(): Iterable<[string, number]> {
    return this.sums.entries();
  }
}
