/** Who reads one event type, summed up so that an ordinary event needs no visit to any of them. */
import type { TypeHandlers } from "../engine/shared-engine.ts";
import { hashOfText } from "../engine/store/hash-table.ts";
import type { Relation } from "../engine/store/relation.ts";
import type { SharedClock } from "./clock.ts";
import type { RunningPattern } from "./running.ts";
import type { TypeState } from "./saved-state.ts";

const never = Number.NEGATIVE_INFINITY;

export class Route {
  readonly relation: Relation;
  /** For the hashes of its ids. */
  readonly salt: number;
  /** In the order in which they started. */
  readers: readonly RunningPattern[] = [];
  withDeadlines: readonly RunningPattern[] = [];
  /** Those with the same types are side by side. */
  clocks: readonly SharedClock[] = [];
  /** The routes whose horizon an event of this type can move, itself included. */
  related: readonly Route[] = [];
  /** Before this time, some reader's earlier version may have read an event whose id is forgotten. */
  forgottenUntil = never;
  /** Every reader has read an event of this time or an earlier one. */
  latestEarliest = never;
  /** Every reader sees the events from this arrival on. */
  latestSince = 0;

  constructor(
    public state: TypeState,
    readonly handlers: TypeHandlers,
  ) {
    this.relation = handlers.relation;
    this.salt = hashOfText(state.type);
  }

  /** No reader needs an earlier time. */
  get horizon(): number {
    let horizon = Number.POSITIVE_INFINITY;
    for (const { time, longestRetention } of this.clocks) horizon = Math.min(horizon, time - longestRetention);
    return horizon;
  }

  hasDeadlineBy(ts: number): boolean {
    if (this.withDeadlines.length === 0) return false;
    for (const { nextDeadline } of this.clocks) if (nextDeadline <= ts) return true;
    return false;
  }

  assign(readers: readonly RunningPattern[]): void {
    this.readers = readers;
    this.withDeadlines = readers.filter(({ compiled }) => compiled.hasDeadline);
    this.clocks = [...new Set(readers.map(({ sharedClock }) => sharedClock))].sort((a, b) =>
      a.types < b.types ? -1 : 1,
    );
    this.forgottenUntil = readers.reduce((latest, { forgotten }) => Math.max(latest, forgotten.until), never);
    this.latestSince = readers.reduce((latest, { since }) => Math.max(latest, since), 0);
    this.findLatestEarliest();
  }

  findLatestEarliest(): void {
    this.latestEarliest = this.readers.reduce((latest, { forgotten }) => Math.max(latest, forgotten.earliest), never);
  }

  /** Whether no event of its type from this time and this arrival on has been forgotten. */
  hasAllFrom(ts: number, arrival: number): boolean {
    const { since, floors } = this.state;
    const isBelow = floors.every((floor) => floor.ts <= ts || floor.arrival <= arrival);
    return since <= arrival && this.relation.horizon <= ts && isBelow;
  }
}
