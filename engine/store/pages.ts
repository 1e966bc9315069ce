/**
 * Hands out pages, the lowest first, so that columns can shrink again after a burst. Holds what every tuple has: its
 * time, its arrival, its flags and its event.
 */
import type { Event } from "../query.ts";
import { bytes, Column } from "./column.ts";
import { EventOrder } from "./event-order.ts";
import type { Page, Projection, Relation } from "./relation.ts";
import { pageBits, pageSize } from "./tuple.ts";

type Events = (Event | undefined)[];

/** Shared by all pages whose events are not in memory. */
export const noEvents: Events = Array.from({ length: pageSize }, () => undefined);

export class Pages {
  readonly order = new EventOrder();
  readonly flags = new Column(bytes);
  /** By page. */
  readonly events: Events[] = [noEvents];
  /** By page. Page 0 has none. */
  readonly owners: (Relation | undefined)[] = [undefined];
  /** Those that every tuple has a place in. */
  readonly columns: (Pick<Projection, "reserve" | "vacate"> & { readonly bytes: number })[] = [
    this.order.times,
    this.order.arrivals,
    this.flags,
  ];
  private lowestFree = 1;

  /** Every tuple is below it. */
  get capacity(): number {
    return this.owners.length << pageBits;
  }

  take(relation: Relation): Page {
    while (this.owners[this.lowestFree] !== undefined) this.lowestFree++;
    const number = this.lowestFree;
    this.owners[number] = relation;
    this.events[number] = noEvents.slice();
    for (const column of this.columns) column.reserve(number);
    for (const { projection } of relation.attachments) projection.reserve(number);
    return { number, earliest: Number.POSITIVE_INFINITY, latest: Number.NEGATIVE_INFINITY };
  }

  giveBack(relation: Relation, { number }: Page): void {
    const { owners } = this;
    owners[number] = undefined;
    this.events[number] = noEvents;
    this.lowestFree = Math.min(this.lowestFree, number);
    while (owners.length > 1 && owners.at(-1) === undefined) owners.pop();
    for (const column of this.columns) column.vacate(number, owners.length);
    for (const { projection } of relation.attachments) projection.vacate(number, owners.length);
  }
}
