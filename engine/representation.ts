/**
 * One running query: the reduct, its clocks, and the generated walks that turn each change into deltas.
 * Keeps an event that fits a step for the plan's retention, and never a match, whole or partial.
 */
import { Change } from "./change/change.ts";
import { Deadlines } from "./change/deadlines.ts";
import { Twins } from "./change/twins.ts";
import type { Alert, Engine, EngineStats, Listener, Outcome, Snapshot } from "./engine.ts";
import { type Admit, generateAdmit, generateReads } from "./generate/admit.ts";
import { maskOf } from "./generate/code.ts";
import { type Deltas, generateDeltas } from "./generate/push.ts";
import type { Tuple } from "./index/tuple.ts";
import type { Gap } from "./plan/gaps.ts";
import { Layout } from "./plan/layout.ts";
import { planOf } from "./plan/plan.ts";
import type { Event, Output, Query } from "./query.ts";
import { Reduct } from "./reduct.ts";
import { Snapshots } from "./snapshot.ts";

export function createEngine(query: Query, listener: Listener): Engine {
  return new Representation(query, listener);
}

class Representation implements Engine {
  clock = Number.NEGATIVE_INFINITY;
  muted = false;
  private readonly lateness: number;
  private readonly retention: number;
  private readonly fewestInMatch: number;
  private readonly reads: (type: string) => boolean;
  private readonly admit: Admit;
  /** Undefined in pull mode, which therefore keeps no indexes between readings. */
  private readonly deltas: Deltas | undefined;
  private readonly reduct: Reduct;
  private readonly change: Change;
  private readonly deadlines: Deadlines;
  private readonly hasDeadlines: boolean;
  private readonly snapshots: Snapshots;
  private readonly fitted: number[];
  /** The sets, as bits, for which a mark may turn wrong when they gain a straggler, and when they lose a member. */
  private readonly setsWithMin: number;
  private readonly setsWithMax: number;
  private readonly output: Output;
  private listening = false;
  /** What the listener threw. It hears no more of that call, which is completed before the error is thrown again. */
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(query: Query, listener: Listener) {
    const plan = planOf(query);
    const layout = new Layout(plan);
    const setsWith = (has: (gap: Gap) => boolean): number => maskOf(plan.gaps.filter(has).map((gap) => gap.step));
    this.output = query.output;
    this.lateness = query.lateness;
    this.retention = plan.retention;
    this.fewestInMatch = query.ordered ? plan.singles.length : 1;
    this.deltas = query.push ? generateDeltas(layout, listener.onDelta) : undefined;
    this.reads = generateReads(query);
    this.admit = generateAdmit(layout);
    this.reduct = new Reduct(layout.indexes);
    this.change = new Change(query, listener);
    this.deadlines = new Deadlines(plan.deadlineEnds);
    this.hasDeadlines = plan.deadlineEnds.length > 0;
    this.snapshots = new Snapshots(plan);
    this.fitted = query.steps.map(() => 0);
    this.setsWithMin = setsWith((gap) => gap.min > 0 && gap.place !== "trailing");
    this.setsWithMax = setsWith((gap) => Number.isFinite(gap.max));
  }

  get deadlineClock(): number {
    return Math.max(this.clock, this.deadlines.clock);
  }

  get nextDeadline(): number {
    return this.deadlines.next;
  }

  get stats(): EngineStats {
    return { held: this.reduct.size, visited: this.change.visited, fitted: this.fitted };
  }

  insert(event: Event, arrival: number): Outcome {
    this.assertIdle();
    if (!this.reads(event.type)) return "ignored";
    const { ts } = event;
    if (ts > this.clock) this.moveClock(ts);
    else if (ts < this.clock - this.lateness) return "late";
    const tuple = this.admit(event, arrival, this.reduct, this.fitted);
    const truncated = tuple !== undefined && this.add(tuple);
    this.rethrow();
    return truncated ? "truncated" : "applied";
  }

  retract(event: Event, arrival: number): Outcome {
    this.assertIdle();
    if (!this.reads(event.type)) return "ignored";
    if (event.ts < this.clock - this.lateness) return "late";
    const tuple = this.reduct.find(event.ts, arrival);
    if (tuple === undefined) return "applied";
    const truncated = this.enumerate(tuple, tuple.partition.latest === tuple, -1);
    this.deadlines.remove(tuple);
    this.reduct.remove(tuple);
    if ((tuple.fits & this.setsWithMax) !== 0) this.reduct.forgetMarks(tuple.partition);
    this.rethrow();
    return truncated ? "truncated" : "applied";
  }

  advance(ts: number): void {
    this.assertIdle();
    if (ts > this.clock) this.moveClock(ts);
    this.reduct.sweep(this.clock - this.retention);
    this.rethrow();
  }

  passDeadlines(ts: number): void {
    this.assertIdle();
    this.passDue(ts);
    this.rethrow();
  }

  restoreAlert(alert: Alert): void {
    this.change.alerts?.add(alert);
  }

  snapshot(): Snapshot {
    return this.snapshots.of({ held: this.reduct.tuples(), clock: this.clock, deadlineClock: this.deadlineClock });
  }

  private moveClock(ts: number): void {
    if (this.hasDeadlines) this.passDue(ts);
    this.clock = ts;
    const horizon = ts - this.retention;
    if (this.reduct.needsSweep(horizon)) this.reduct.sweep(horizon);
    this.change.alerts?.dropBefore(horizon);
  }

  private passDue(ts: number): void {
    for (let due = this.deadlines.take(ts); due !== undefined; due = this.deadlines.take(ts)) {
      this.enumerate(due.tuple, false, 1, this.deltas?.due[due.end]);
    }
  }

  /** Returns whether the change was truncated. */
  private add(tuple: Tuple): boolean {
    const deltas = this.deltas;
    this.reduct.add(tuple);
    if (this.hasDeadlines) this.deadlines.add(tuple);
    if (deltas === undefined) return false;
    const newest = tuple.partition.latest === tuple;
    if (!newest && (tuple.fits & this.setsWithMin) !== 0) this.reduct.forgetMarks(tuple.partition);
    if (tuple.partition.marked !== 0) {
      this.reduct.catchUp(tuple.partition);
      this.change.stopAt = Number.POSITIVE_INFINITY;
      deltas.revive(tuple, newest, this.change);
    }
    return (!newest || (tuple.fits & deltas.changedByNewest) !== 0) && this.enumerate(tuple, newest, 1);
  }

  private enumerate(tuple: Tuple, newest: boolean, diff: number, due?: Deltas["due"][number]): boolean {
    if (this.deltas === undefined || this.muted || this.failure !== undefined) return false;
    if (tuple.partition.size < this.fewestInMatch) return false;
    const change = this.change;
    this.reduct.catchUp(tuple.partition);
    change.begin(this.deadlines.clock);
    // Rows from two walks may be equal even if no tuple has a twin.
    const walks = newest ? tuple.fits & this.deltas.changedByNewest : tuple.fits;
    change.twinsKnown = this.reduct.twins !== undefined && due === undefined && (walks & (walks - 1)) === 0;
    this.listening = true;
    try {
      if (due === undefined) this.deltas.changed(tuple, newest, diff, change);
      else due(tuple, change);
      change.finish(tuple.event);
    } catch (error) {
      this.failure = { error };
    }
    this.listening = false;
    if (change.needsTwins) this.reduct.twins ??= new Twins(this.output, this.reduct.tuples());
    return change.truncated;
  }

  assertIdle(): void {
    if (this.listening) throw new Error("A matcher cannot be changed from inside its own callback.");
  }

  private rethrow(): void {
    const failure = this.failure;
    if (failure === undefined) return;
    this.failure = undefined;
    throw failure.error;
  }
}
