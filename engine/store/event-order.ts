/** The time and the arrival of every tuple. Events are ordered by time, and by arrival where their times are equal. */
import { Column, doubles } from "./column.ts";
import { afterAll, beforeAll, type Tuple } from "./tuple.ts";

export class EventOrder {
  readonly times = new Column(doubles);
  readonly arrivals = new Column(doubles);

  constructor() {
    this.times.data[beforeAll] = Number.NEGATIVE_INFINITY;
    this.times.data[afterAll] = Number.POSITIVE_INFINITY;
  }

  timeOf(tuple: Tuple): number {
    return this.times.data[tuple] ?? 0;
  }

  arrivalOf(tuple: Tuple): number {
    return this.arrivals.data[tuple] ?? 0;
  }

  precedes(tuple: Tuple, ts: number, arrival: number): boolean {
    const own = this.timeOf(tuple);
    return own < ts || (own === ts && this.arrivalOf(tuple) < arrival);
  }
}
