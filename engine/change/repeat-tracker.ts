/**
 * Keeps an `EqualRows` up to date for a query's changes, but only while that is cheaper than hashing their rows: it
 * reads the events that are new once as many rows have had to be compared.
 */
import type { View } from "../index/view.ts";
import type { Query } from "../query.ts";
import { type Relation, tuplesBetween } from "../store/relation.ts";
import type { Store } from "../store/store.ts";
import { flags } from "../store/tuple.ts";
import type { Change } from "./change.ts";
import { EqualRows, mostFingerprinted } from "./equal-rows.ts";

const fewestWorthIt = 64;

export class RepeatTracker {
  private rows: EqualRows | undefined = undefined;
  private nextArrival = 0;
  /** Past this size it starts afresh, which lets go of the tuples that have expired. */
  private largest = 0;

  constructor(
    private readonly query: Query,
    private readonly store: Store,
    private readonly relations: readonly Relation[],
    private readonly view: View,
  ) {}

  /** After `begin`. Tells the change which rows need no comparing, if it knows. */
  inform(change: Change): void {
    if (this.rows === undefined && change.compared < fewestWorthIt) return;
    const { store, relations } = this;
    const { floor } = this.view;
    const from = this.rows ? this.nextArrival : Math.min(...relations.map((one) => one.firstArrivalFrom(floor)));
    const behind = relations.reduce((sum, one) => sum + one.length - one.positionOf(from), 0);
    if (behind > Math.min(change.compared + fewestWorthIt, mostFingerprinted)) return;
    if (this.rows === undefined) this.largest = Math.min(4 * behind + 32_768, 2 * mostFingerprinted);
    this.rows ??= new EqualRows(this.query, store);
    for (const tuple of tuplesBetween(relations, from, Number.POSITIVE_INFINITY, behind)) {
      const isThere = (store.flagsOf(tuple) & (flags.removed | flags.unindexed)) === 0;
      if (isThere && store.order.timeOf(tuple) >= floor && store.isNeeded(tuple)) this.rows.add(tuple);
      this.nextArrival = store.order.arrivalOf(tuple) + 1;
    }
    change.compared = 0;
    change.knowsRepeats = true;
    change.mayRepeat = this.rows.mayRepeat;
    if (this.rows.size > this.largest) this.reset();
  }

  reset(): void {
    this.rows = undefined;
    this.nextArrival = 0;
  }
}
