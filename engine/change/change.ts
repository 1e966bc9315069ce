/**
 * The deltas of one change on their way to the listener: limited, added up where `select` can make rows equal, and
 * thinned to alerts under `suppress`. Keeps rows only until `finish`. Methods that return true tell a walk to stop.
 */
import type { Listener } from "../engine.ts";
import type { Tuple } from "../index/tuple.ts";
import type { Event, Key, Query, Row } from "../query.ts";
import { Alerts } from "./alerts.ts";
import { fingerprintOfRow, RowBag } from "./row-bag.ts";
import { Work } from "./work.ts";

const candidatesPerRow = 1000;
/**
 * Candidates are the same however many dead ends are marked, so they make a limit that replay repeats. All visits,
 * those that find dead ends included, may be twice as many, and at least this many.
 */
const leastVisits = 10_000_000;

const rowsWorthTwins = 64;

export class Change extends Work {
  deadlineClock = Number.NEGATIVE_INFINITY;
  /** What is left of the limits. */
  rows = 0;
  candidates = 0;
  truncated = false;
  /** Whether a row is the only one of its kind in this change if none of its tuples is `twinned`. */
  twinsKnown = false;
  /** Set once a change was so large that knowing the twins would pay. */
  needsTwins = false;
  private readonly hasColumns: boolean;
  readonly alerts: Alerts | undefined;
  private readonly mostRows: number;
  private readonly bag: RowBag | undefined;
  private rowsByLast: Map<Tuple, number> | undefined = undefined;
  private alerting: { key: Key; from: number; to: number } = { key: 0, from: 0, to: 0 };

  constructor(
    query: Query,
    private readonly listener: Listener,
  ) {
    super();
    this.hasColumns = query.output.columns !== undefined;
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
    this.rowsByLast = undefined;
    if (this.bag !== undefined && this.bag.size > 0) this.bag.drain();
  }

  /** `cause` is the event to name if the change was truncated. */
  finish(cause: Event): void {
    const { listener } = this;
    if (this.bag !== undefined && this.bag.size > 0) {
      this.needsTwins ||= this.hasColumns && this.bag.size > rowsWorthTwins;
      for (const { match, count } of this.bag.drain()) listener.onDelta(match, count);
    }
    if (this.rowsByLast !== undefined) {
      const charged = [...this.rowsByLast];
      for (const [last, rows] of charged) if (rows > this.mostRows) listener.onTruncated?.(last.event);
      if (this.truncated) listener.onTruncated?.(charged.at(-1)?.[0].event ?? cause);
    } else if (this.truncated) listener.onTruncated?.(cause);
  }

  cut(): true {
    this.truncated = true;
    return true;
  }

  /** `weight` equal rows. */
  add(row: Row, diff: number, weight: number): boolean {
    const allowed = Math.min(weight, this.rows);
    this.rows -= allowed;
    if (allowed > 0) this.deliver(row, diff * allowed);
    return allowed < weight && this.cut();
  }

  /** One match whose row has changed, come or gone. A withdrawal and its replacement are never parted. */
  exchange(old: Row | undefined, fresh: Row | undefined, weight: number, latest: number): boolean {
    if (old && fresh && this.bag && fingerprintOfRow(old) === fingerprintOfRow(fresh)) return false;
    if (this.alerts) return fresh !== undefined && this.alert(fresh, latest);
    if (old && fresh && this.rows < 2 * weight) return this.cut();
    return (old !== undefined && this.add(old, -1, weight)) || (fresh !== undefined && this.add(fresh, 1, weight));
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

  alert(row: Row, latest: number): boolean {
    const { key, from, to } = this.alerting;
    if (this.alerts === undefined || this.alerts.cover(key, latest, latest)) return false;
    if (this.rows-- <= 0) return this.cut();
    this.alerts.add({ key, ts: latest });
    this.listener.onAlert?.({ key, ts: latest });
    this.listener.onDelta(row, 1);
    return this.alerts.cover(key, from, to);
  }

  private deliver(row: Row, diff: number): void {
    if (this.bag === undefined) this.listener.onDelta(row, diff);
    else this.bag.add(row, diff);
  }
}
