/**
 * The deltas of one change on their way to the listener: limited, added up where `select` can make rows equal, and
 * thinned to alerts under `suppress`. Keeps rows only until `finish`. Methods that return true tell a walk to stop.
 */
import type { Detail, Listener } from "../engine.ts";
import { Visits } from "../index/visits.ts";
import { compositeKey } from "../key.ts";
import type { Event, Key, Query, Row } from "../query.ts";
import type { Tuple } from "../store/tuple.ts";
import { Alerts } from "./alerts.ts";
import { fingerprintOfRow, RowBag } from "./row-bag.ts";

const candidatesPerRow = 1000;
/**
 * Candidates are the same however many dead ends are marked, so they make a limit that replay repeats. All visits,
 * those that find dead ends included, may be twice as many, and at least this many.
 */
const leastVisits = 10_000_000;

/** A match as it is with one member of a set, or without it. */
export interface Version {
  readonly row: Row;
  readonly suppressBy: Key | undefined;
  readonly detail: Detail | undefined;
}

export class Change extends Visits {
  deadlineClock = Number.NEGATIVE_INFINITY;
  /** What is left of the limits. */
  rows = 0;
  candidates = 0;
  truncated = false;
  /** Whether a match was found whose single step is the tuple. Only a query with a score says so. */
  found = false;
  knowsRepeats = false;
  /** By tuple, if it `knowsRepeats`. A row is the only one of its kind in this change if this is 0 for each of its tuples. */
  mayRepeat: Uint8Array = new Uint8Array(0);
  /** How many rows had to be compared with others. */
  compared = 0;
  alerts: Alerts | undefined;
  private readonly mostRows: number;
  private readonly bag: RowBag | undefined;
  private rowsByLast: Map<Tuple, number> | undefined = undefined;
  private alerting: { key: Key; from: number; to: number } = { key: 0, from: 0, to: 0 };

  constructor(
    query: Query,
    private readonly listener: Listener,
    private readonly eventOf: (tuple: Tuple) => Event,
  ) {
    super();
    this.mostRows = query.maxMatchesPerEvent;
    this.bag = query.output.fields === undefined ? undefined : new RowBag();
    this.alerts = query.suppress === undefined ? undefined : new Alerts(query.suppress);
  }

  begin(deadlineClock: number): void {
    this.deadlineClock = deadlineClock;
    this.rows = this.mostRows;
    this.candidates = this.mostRows * candidatesPerRow;
    this.stopAt = this.visited + Math.max(2 * this.candidates, leastVisits);
    this.truncated = false;
    this.found = false;
    this.knowsRepeats = false;
    this.rowsByLast = undefined;
    if (this.bag !== undefined && this.bag.size > 0) this.bag.drain();
  }

  /** `cause` is the tuple to name if the change was truncated. */
  finish(cause: Tuple): void {
    const { listener } = this;
    if (this.bag !== undefined && this.bag.size > 0) {
      if (this.bag.size > 1) this.compared += this.bag.size;
      for (const { match, count, detail } of this.bag.drain()) listener.onDelta(match, count, detail);
    }
    if (this.rowsByLast !== undefined) {
      const charged = [...this.rowsByLast];
      for (const [last, rows] of charged) if (rows > this.mostRows) listener.onTruncated?.(this.eventOf(last));
      if (this.truncated) listener.onTruncated?.(this.eventOf(charged.at(-1)?.[0] ?? cause));
    } else if (this.truncated) listener.onTruncated?.(this.eventOf(cause));
  }

  cut(): true {
    this.truncated = true;
    return true;
  }

  /** `weight` equal rows. */
  add(row: Row, diff: number, weight: number, detail?: Detail): boolean {
    const allowed = Math.min(weight, this.rows);
    this.rows -= allowed;
    if (allowed > 0) this.deliver(row, diff * allowed, detail);
    return allowed < weight && this.cut();
  }

  /** One match whose row has changed, come or gone. A withdrawal and its replacement are never parted. */
  exchange(old: Version | undefined, fresh: Version | undefined, weight: number, latest: number): boolean {
    if (old && fresh && this.bag && fingerprintOfRow(old.row) === fingerprintOfRow(fresh.row)) return false;
    if (this.alerts) return fresh !== undefined && this.alert(fresh.row, latest, fresh.suppressBy, fresh.detail);
    if (old && fresh && this.rows < 2 * weight) return this.cut();
    if (old !== undefined && this.add(old.row, -1, weight, old.detail)) return true;
    return fresh !== undefined && this.add(fresh.row, 1, weight, fresh.detail);
  }

  /** Where one deadline is shared by several last steps, each is a change with a limit of its own. */
  chargeTo(last: Tuple): boolean {
    if (this.alerts) return true;
    this.rowsByLast ??= new Map();
    const rows = (this.rowsByLast.get(last) ?? 0) + 1;
    this.rowsByLast.set(last, rows);
    this.rows = this.mostRows;
    return rows <= this.mostRows;
  }

  /** Must come before `alert`. False if no match of the key that ends from `from` to `to` could be pushed. */
  mayAlert(key: Key, from: number, to: number): boolean {
    this.alerting = { key, from, to };
    return !this.alerts?.cover(key, from, to);
  }

  alert(row: Row, latest: number, suppressBy: Key | undefined, detail: Detail | undefined): boolean {
    const { from, to, key: by } = this.alerting;
    const key = suppressBy === undefined ? by : compositeKey([by, suppressBy]);
    if (this.alerts === undefined || this.alerts.cover(key, latest, latest)) return false;
    if (this.rows-- <= 0) return this.cut();
    this.alerts.add({ key, ts: latest });
    this.listener.onAlert?.({ key, ts: latest });
    this.listener.onDelta(row, 1, detail);
    return suppressBy === undefined && this.alerts.cover(key, from, to);
  }

  private deliver(row: Row, diff: number, detail: Detail | undefined): void {
    if (this.bag === undefined) this.listener.onDelta(row, diff, detail);
    else this.bag.add(row, diff, detail);
  }
}
