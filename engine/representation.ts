/**
 * One running query: its view of the shared store, and the generated walks that turn each change into deltas.
 * It keeps no event and no match, whole or partial: only its marks of dead ends and the alerts that suppress others.
 */
import { Alerts } from "./change/alerts.ts";
import { Change } from "./change/change.ts";
import { Deadlines } from "./change/deadlines.ts";
import { RepeatTracker } from "./change/repeat-tracker.ts";
import type { Trigger } from "./dispatch.ts";
import type { Alert, Listener, Snapshot } from "./engine.ts";
import { type Deltas, generateDeltas } from "./generate/push.ts";
import { triggersOf } from "./generate/triggers.ts";
import { type Clock, View } from "./index/view.ts";
import { Layout } from "./plan/layout.ts";
import { planOf } from "./plan/plan.ts";
import type { Query } from "./query.ts";
import { Lease } from "./shared/lease.ts";
import type { Pool } from "./shared/pool.ts";
import { Snapshots } from "./snapshot.ts";
import type { Relation } from "./store/relation.ts";
import type { Store } from "./store/store.ts";
import type { Tuple } from "./store/tuple.ts";

/** What a representation needs of the engine that it runs in. */
export interface EngineContext {
  readonly pool: Pool;
  readonly nextArrival: number;
  effort: number;
  /** It has marks now, so it must hear of events that trigger no walk. */
  onMarked(representation: Representation, inOrder: boolean): void;
  /** Its listener threw. It is to hear no more until the error is thrown again. */
  onFailure(representation: Representation, error: unknown): void;
}

/** Reading the time costs as much as a small change, so once a query is busy only one change in so many is timed. */
const timedOneIn = 32;
const timedAtFirst = 256;

export class Representation {
  readonly view: View;
  readonly lease: Lease;
  /** One for each step, and a last one that only counts the events of its types. */
  readonly triggers: readonly Trigger[];
  readonly relations: readonly Relation[];
  /** Undefined for a query that has none. */
  readonly deadlines: Deadlines | undefined;
  /** While muted, nothing is enumerated. */
  muted = false;
  /** An estimate of the time that its walks have taken. */
  busyMs = 0;
  /** Its generated code, for a person to read. */
  readonly listing: () => string;
  private readonly store: Store;
  private readonly layout: Layout;
  /** Undefined for a query that does not push, which therefore needs no index until it is read. */
  private readonly deltas: Deltas | undefined;
  private readonly change: Change;
  private readonly repeats: RepeatTracker | undefined;
  private readonly snapshots: Snapshots;
  private readonly isScored: boolean;
  private changes = 0;

  /** It can run once `lease.catchUp()` is done. */
  constructor(
    private readonly context: EngineContext,
    readonly query: Query,
    private readonly listener: Listener,
    clock: Clock,
  ) {
    const plan = planOf(query);
    const { store } = context.pool;
    const view = new View(clock, plan.retention);
    this.store = store;
    this.view = view;
    this.lease = new Lease(context.pool);
    this.relations = [...new Set(query.steps.flatMap(({ types }) => types))].map((type) => store.relation(type));
    this.layout = new Layout(plan, this.lease, view, {
      sourceOf: (index) => {
        index.views.add(view);
        this.lease.onRelease(() => index.views.delete(view));
        return index;
      },
      onMarked: (inOrder) => context.onMarked(this, inOrder),
    });
    const generated = query.push ? generateDeltas(this.layout, listener) : undefined;
    this.deltas = generated?.deltas;
    this.listing = generated?.listing ?? (() => "");
    this.triggers = triggersOf(this.layout);
    this.deadlines = plan.deadlineEnds.length > 0 ? new Deadlines(this.layout) : undefined;
    this.change = new Change(query, listener, store.eventOf);
    const listsMany = query.output.columns !== undefined && plan.singles.length > 1;
    this.repeats = listsMany ? new RepeatTracker(query, store, this.relations, view) : undefined;
    this.snapshots = new Snapshots(context.pool, plan);
    this.isScored = query.score !== undefined && listener.onScored !== undefined;
  }

  /** How far deadlines have passed. Never behind the clock. */
  get deadlineClock(): number {
    return this.deadlines?.clock ?? this.view.clock.time;
  }

  /** A time that its view's floor will not fall below, even if the request in hand is taken back. */
  get settledFloor(): number {
    return Math.min(this.view.floor, this.relations[0]?.pinned.ts ?? Number.POSITIVE_INFINITY);
  }

  /** How many tuples its scans have visited. */
  get visited(): number {
    return this.change.visited;
  }

  close(): void {
    this.snapshots.close();
    this.lease.release();
  }

  snapshot(): Snapshot {
    return this.snapshots.of(this.view, this.context.nextArrival, this.deadlineClock);
  }

  /** These, and no others, suppress from now on. An alert matters while `ts > clock - retention - suppress`. */
  setAlerts(alerts: readonly Alert[]): void {
    const { suppress } = this.query;
    if (suppress === undefined) return;
    this.change.alerts = new Alerts(suppress);
    for (const alert of alerts) this.change.alerts.add(alert);
  }

  /** Forgets all that it has learnt of the tuples, for when some were taken back or moved. */
  forget(): void {
    for (const { mark } of this.layout.marks) mark.clear();
    this.repeats?.reset();
    this.deadlines?.forget();
  }

  /** For each new tuple that it sees, before `inserted`, once it has marks. */
  revive(tuple: Tuple): void {
    this.change.stopAt = Number.POSITIVE_INFINITY;
    this.deltas?.revive(tuple, this.change);
  }

  /** The tuple is stored, and has triggered these steps. Returns whether the change was truncated. */
  inserted(tuple: Tuple, steps: number): boolean {
    const { deadlines, change } = this;
    if (deadlines?.bringsNearer(tuple)) this.listener.onDeadline?.(deadlines.next);
    if (this.deltas === undefined || this.muted) return false;
    this.enumerate(tuple, steps, 1, undefined);
    const { truncated } = change;
    if (this.isScored && (change.found || truncated || change.alerts !== undefined))
      this.score(tuple, steps, truncated);
    return truncated;
  }

  /** The tuple is still stored, and is about to leave its view. Returns whether the change was truncated. */
  retracting(tuple: Tuple): boolean {
    const { deltas, change } = this;
    this.deadlines?.forget();
    const steps = deltas?.stepsOf(tuple) ?? 0;
    if (deltas === undefined || steps === 0) return false;
    change.truncated = false;
    if (!this.muted) this.enumerate(tuple, steps, -1, undefined);
    change.stopAt = Number.POSITIVE_INFINITY;
    deltas.reviveWithout(tuple, change);
    return change.truncated;
  }

  /** Lets the next deadline pass. */
  passDeadline(): void {
    this.deadlines?.passNext((tuple, end) => {
      // Each of these changes looks at other keys, which is no reason to keep their lists.
      this.store.version++;
      if (this.deltas !== undefined && !this.muted) this.enumerate(tuple, 0, 1, this.deltas.due[end]);
    });
  }

  private enumerate(tuple: Tuple, steps: number, diff: number, due: Deltas["due"][number] | undefined): void {
    const { change } = this;
    const weight = ++this.changes <= timedAtFirst ? 1 : this.changes % timedOneIn === 0 ? timedOneIn : 0;
    const started = weight > 0 ? performance.now() : 0;
    const { visited } = change;
    change.alerts?.dropBefore(this.settledFloor);
    change.begin(this.deadlines === undefined ? 0 : this.deadlines.clock);
    try {
      if (due !== undefined) due(tuple, change);
      else {
        // Rows from two walks may be equal even if none of their tuples has a like.
        if (this.repeats !== undefined && (steps & (steps - 1)) === 0) this.repeats.inform(change);
        this.deltas?.changed(tuple, steps, diff, change);
      }
      change.finish(tuple);
    } catch (error) {
      this.context.onFailure(this, error);
    }
    this.context.effort += 1 + ((change.visited - visited) >> 2);
    if (weight > 0) this.busyMs += weight * (performance.now() - started);
  }

  private score(tuple: Tuple, steps: number, truncated: boolean): void {
    const { change } = this;
    const best = { match: undefined, score: 0 };
    change.begin(0);
    this.deltas?.score(tuple, steps, best, change);
    this.listener.onScored?.(best.match, best.score, truncated || change.truncated);
  }
}
