/**
 * The running patterns, and the events that they may still need. It has no disk and no clock of its own, so the same
 * calls always give the same output. Run one `Pausable` at a time, to its end.
 *
 * Keeps an event, once, while some pattern of its type can be touched by it. An event costs one lookup of its id, and
 * one insert for each pattern that reads its type.
 */
import type { Alert } from "../engine/engine.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "./events.ts";
import { growthByType } from "./forecast.ts";
import type { Exclusion, Kept, Miss, Output, PublishOutcome } from "./output.ts";
import type { Pausable } from "./pausable.ts";
import { batchOf, distribute, horizonOf, type Route, type Routes, routesOf } from "./routes.ts";
import { type PatternState, RunningPattern } from "./running.ts";
import { keptBetween, keptInBatches, Shelf, type ShelfState } from "./shelf.ts";
import { warmUp } from "./succession.ts";
import { FieldChecker, Misses, withinReason } from "./warnings.ts";

export interface RuntimeState {
  readonly nextArrival: number;
  readonly nextSerial: number;
  readonly shelves: readonly ShelfState[];
}

export interface SavedPattern {
  readonly compiled: CompiledPattern;
  readonly state: PatternState;
  readonly alerts: readonly Alert[];
}

export interface PutOptions {
  /** Whether it first reads the kept events of its types, without pushing anything. */
  readonly warm: boolean;
  /** The wall time, or NaN. */
  readonly now: number;
  /** One more than that of the pattern it replaces, unless given. */
  readonly version?: number;
}

interface Tally {
  duplicates: number;
  readonly late: Set<IdentifiedEvent>;
  readonly misses: Misses;
}

const eventsPerStep = 1024;

export class Runtime {
  nextArrival = 0;
  private routes: Routes = new Map();
  nextSerial = 0;
  private readonly running = new Map<string, RunningPattern>();
  private inspector = new FieldChecker([]);

  constructor(private readonly output: Output) {}

  /** Rebuilds the matchers that had this state. `kept` is in order of arrival, and may have forgotten events too. */
  static *restore(
    output: Output,
    state: RuntimeState,
    saved: readonly SavedPattern[],
    kept: Iterable<Kept>,
    onRebuilt?: () => void,
  ): Pausable<Runtime> {
    const matchers = new Runtime(output);
    matchers.nextArrival = state.nextArrival;
    matchers.nextSerial = state.nextSerial;
    const shelves = new Map(state.shelves.map((shelf) => [shelf.type, new Shelf(shelf)]));
    for (const shelf of shelves.values()) shelf.horizon = Number.POSITIVE_INFINITY;
    for (const { compiled, state } of saved) {
      const horizon = (state.clock ?? Number.NEGATIVE_INFINITY) - compiled.retention;
      for (const type of compiled.types) {
        const shelf = shelves.get(type);
        if (shelf) shelf.horizon = Math.min(shelf.horizon, horizon);
      }
    }
    let count = 0;
    for (const one of kept) {
      shelves.get(one.event.type)?.restore(one);
      if (++count % eventsPerStep === 0) yield;
    }

    for (const { compiled, state, alerts } of saved) {
      const pattern = new RunningPattern(state, compiled, output);
      const holds = ({ arrival, mark }: Kept): boolean =>
        arrival >= state.since && !mark?.without.includes(state.serial);
      pattern.muted = true;
      for (const batch of keptInBatches(compiled.types.flatMap((type) => shelves.get(type) ?? []))) {
        yield* pattern.read(batchOf(batch.filter(holds)), Number.NaN);
        yield;
      }
      pattern.restore(state, alerts);
      pattern.muted = false;
      matchers.running.set(state.name, pattern);
      onRebuilt?.();
    }
    matchers.reroute([...shelves.values()]);
    return matchers;
  }

  get patterns(): ReadonlyMap<string, RunningPattern> {
    return this.running;
  }

  /** The wall time at which `passTime` next has work, or Infinity. */
  get nextDeadline(): number {
    let next = Number.POSITIVE_INFINITY;
    for (const pattern of this.running.values()) next = Math.min(next, pattern.nextDeadline);
    return next;
  }

  get(name: string): RunningPattern | undefined {
    return this.running.get(name);
  }

  state(): RuntimeState {
    const { nextArrival, nextSerial } = this;
    return { nextArrival, nextSerial, shelves: this.shelves().map((shelf) => shelf.state) };
  }

  keptBetween(from: number, to: number): Kept[] {
    return keptBetween(this.shelves(), from, to);
  }

  /** Never less than `keptBetween` gives, and much cheaper. */
  countBetween(from: number, to: number): number {
    let count = 0;
    for (const { shelf } of this.routes.values()) count += shelf.countBetween(from, to);
    return count;
  }

  /** How many events of the types are kept; without types, of all. */
  keptCount(types: readonly string[] = [...this.routes.keys()]): number {
    return types.reduce((sum, type) => sum + (this.routes.get(type)?.shelf.size ?? 0), 0);
  }

  /** By type: the events that a request would add, less those that it would let expire. Errs on the high side. */
  growthOf(events: readonly IdentifiedEvent[]): Map<string, number> {
    return growthByType(this.routes, events);
  }

  /** Starts a new version. The driver may give this work up at a yield: the old version then goes on. */
  *put(name: string, compiled: CompiledPattern, { warm, now, version }: PutOptions): Pausable<RunningPattern> {
    const old = this.running.get(name);
    const since = warm ? 0 : this.nextArrival;
    const identity = { name, version: version ?? (old?.version ?? 0) + 1, serial: this.nextSerial++, since };
    const pattern = new RunningPattern(identity, compiled, this.output);
    if (old && old.nextDeadline <= now) yield* old.passTime(now);
    if (warm) {
      pattern.muted = true;
      const predecessors = { old, running: [...this.running.values()], routes: this.routes };
      yield* warmUp(pattern, predecessors, now, ({ event, arrival }) => this.exclude(pattern, event, arrival));
    }
    pattern.muted = false;
    this.running.set(name, pattern);
    this.reroute(this.shelves());
    return pattern;
  }

  delete(name: string): boolean {
    const found = this.running.delete(name);
    if (found) this.reroute(this.shelves());
    return found;
  }

  /** `events` are in time order. `now` is the wall time of their arrival, or NaN if they can never be live. */
  *publish(events: readonly IdentifiedEvent[], now: number): Pausable<PublishOutcome> {
    const tally: Tally = { duplicates: 0, late: new Set(), misses: new Misses() };
    for (let from = 0; from < events.length; from += eventsPerStep) {
      if (from > 0) yield;
      const first = this.nextArrival;
      const fresh = this.shelve(events, from, Math.min(from + eventsPerStep, events.length), tally);
      if (fresh.length === 0) continue;
      this.output.kept?.(fresh, first);
      for (const [pattern, batch] of distribute(this.routes, fresh, first)) {
        const { floor, past } = pattern;
        past.note(batch.events[0]?.ts ?? Number.MAX_SAFE_INTEGER);
        for (const position of yield* pattern.read(batch, now)) {
          const event = batch.events[position];
          const arrival = batch.arrivals[position];
          if (!event || arrival === undefined) continue;
          this.exclude(pattern, event, arrival);
          this.countMiss(pattern, event, event.ts >= floor && past.covers(event) ? "forgotten" : "late", tally);
        }
        yield;
      }
    }
    this.expire();

    const warnings = yield* this.inspector.inspect(events);
    warnings.push(...tally.misses.warnings(this.running));
    const { duplicates, late } = tally;
    return { accepted: events.length - duplicates, duplicates, late: late.size, warnings: withinReason(warnings) };
  }

  retract({ type, id }: EventRef): { retracted: number; late: number } {
    const route = this.routes.get(type);
    const kept = route?.shelf.find(id);
    if (!route || !kept) return { retracted: 0, late: 0 };

    const { event, arrival, mark } = kept;
    const applied: number[] = [];
    let late = false;
    for (const pattern of route.readers) {
      if (arrival < pattern.since) continue;
      if (mark?.without.includes(pattern.serial)) late ||= pattern.isLate(event);
      else if (pattern.retract(event, arrival) === "late") late = true;
      else applied.push(pattern.serial);
    }
    if (!late) {
      route.shelf.forget(arrival);
      this.output.marked?.(arrival, { without: [], retracted: "wholly" });
    } else if (applied.length > 0) {
      this.mark(route, arrival, { without: [...(mark?.without ?? []), ...applied], retracted: "partly" });
    }
    return { retracted: Math.min(applied.length, 1), late: Number(late) };
  }

  /** Of all patterns, unless some are named. With `arrivedAt`, as an event would that arrived at that wall time. */
  *moveClock(ts: number, names?: readonly string[], arrivedAt?: number): Pausable<Record<string, number>> {
    const patterns = (names ?? [...this.running.keys()]).map((name) => {
      const pattern = this.running.get(name);
      if (!pattern) throw new RangeError(`There is no pattern named ${JSON.stringify(name)}.`);
      return pattern;
    });
    for (const pattern of patterns) yield* pattern.moveClock(ts, arrivedAt);
    this.expire();
    return Object.fromEntries(patterns.map(({ name, clock }) => [name, clock ?? ts]));
  }

  /** Passes the deadlines of live patterns that are due at the wall time `now`. */
  *passTime(now: number): Pausable<void> {
    for (const pattern of this.running.values()) if (pattern.nextDeadline <= now) yield* pattern.passTime(now);
  }

  /** Returns the events that are new and that some pattern may need. They get the next arrivals. */
  private shelve(events: readonly IdentifiedEvent[], from: number, to: number, tally: Tally): IdentifiedEvent[] {
    const fresh: IdentifiedEvent[] = [];
    let type: string | undefined;
    let route: Route | undefined;
    for (let index = from; index < to; index++) {
      const event = events[index];
      if (!event) continue;
      if (event.type !== type) {
        type = event.type;
        route = this.routes.get(type);
      }
      if (!route) continue;
      const expired = event.ts < route.shelf.horizon;
      if (expired ? route.shelf.find(event.id) : !route.shelf.add(event, this.nextArrival)) {
        tally.duplicates++;
        this.output.duplicate?.(event);
        const first = route.shelf.find(event.id)?.arrival ?? this.nextArrival;
        for (const pattern of route.readers) if (first < pattern.since) this.countMiss(pattern, event, "unread", tally);
      } else if (expired) {
        for (const pattern of route.readers) {
          pattern.countExpired();
          this.countMiss(pattern, event, "late", tally);
        }
      } else {
        fresh.push(event);
        this.nextArrival++;
      }
    }
    return fresh;
  }

  private countMiss(pattern: RunningPattern, event: IdentifiedEvent, miss: Miss, { late, misses }: Tally): void {
    if (miss !== "unread") late.add(event);
    misses.add(pattern.name, miss);
    this.output.missed?.(pattern, event, miss);
  }

  private exclude({ serial }: RunningPattern, { type }: IdentifiedEvent, arrival: number): void {
    const route = this.routes.get(type);
    if (!route) return;
    const mark = route.shelf.marks.get(arrival);
    this.mark(route, arrival, { ...mark, without: [...(mark?.without ?? []), serial] });
  }

  private mark(route: Route, arrival: number, mark: Exclusion): void {
    route.shelf.marks.set(arrival, mark);
    this.output.marked?.(arrival, mark);
  }

  private expire(): void {
    for (const route of this.routes.values()) {
      const horizon = horizonOf(route);
      if (horizon > route.shelf.horizon) route.shelf.expireBefore(horizon);
    }
  }

  private shelves(): Shelf[] {
    return [...this.routes.values()].map((route) => route.shelf);
  }

  private reroute(shelves: readonly Shelf[]): void {
    this.routes = routesOf(this.running.values(), shelves, this.nextArrival);
    for (const route of this.routes.values()) route.shelf.resetHorizon(horizonOf(route), this.nextArrival);
    this.inspector = new FieldChecker([...this.running.values()]);
  }
}
