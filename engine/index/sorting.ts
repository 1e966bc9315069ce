/** The order of a list: numbers before text, each ascending, and equal keys by arrival. */
import type { Key } from "../query.ts";
import type { EventOrder } from "../store/event-order.ts";
import type { Tuple } from "../store/tuple.ts";

/** A list holds each key as a number. Every text is this one, and is read again when two have to be compared. */
export const anyText = Number.POSITIVE_INFINITY;

export class Sorting {
  constructor(
    readonly order: EventOrder,
    /** The value to sort on. Without it, the time. */
    readonly read?: (tuple: Tuple) => Key | null,
  ) {}

  keyOf(tuple: Tuple): Key | null {
    return this.read === undefined ? this.order.timeOf(tuple) : this.read(tuple);
  }

  /** Whether a tuple precedes the place, given that their keys are the same as numbers. */
  winsTie(tuple: Tuple, text: string | undefined, arrival: number): boolean {
    if (text !== undefined) {
      const own = this.keyOf(tuple);
      if (own !== text) return typeof own === "string" && own < text;
    }
    return this.order.arrivalOf(tuple) < arrival;
  }
}
