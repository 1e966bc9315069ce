/**
 * The one driver of the engine: a book of patterns, with the events that they may still need. The library, `run`,
 * backtests and both backends all call it. It has no disk and no clock of its own, so the same calls always give the
 * same output. Run one write at a time, to its end. Readings, and the steps of `prepare`, may come between its slices.
 */
import type { Outcome } from "../engine/engine.ts";
import type { Event, Field } from "../engine/query.ts";
import type { Engine } from "../engine/shared-engine.ts";
import type { Relation } from "../engine/store/relation.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";
import { checkTables } from "../patterns/table-names.ts";
import { ChangeLog } from "./change-log.ts";
import { EventWriter, type Retraction } from "./event-writer.ts";
import type { EventId, EventRef, IdentifiedEvent } from "./events.ts";
import { KeptEvents, type KeptReading } from "./kept-events.ts";
import { KeyLookup, type KeyQuery } from "./key-lookup.ts";
import { growthByType, type Largest, largestOf } from "./memory.ts";
import type { Kept, Output, PublishOutcome, RuntimeOptions } from "./output.ts";
import { PatternSet } from "./pattern-set.ts";
import type { Pausable } from "./pausable.ts";
import { Publication } from "./publish.ts";
import { restoreEvents, type SavedPattern, upToDate } from "./restore.ts";
import type { Route } from "./routes.ts";
import { type Context, orNull, RunningPattern } from "./running.ts";
import type { RuntimeState } from "./saved-state.ts";
import { sumOf } from "./stats.ts";
import { Tables, TableTimeline } from "./tables/index.ts";
import { Undo } from "./undo.ts";
import { WarmStart } from "./warm-start.ts";

/** A pattern on its way to being put. */
export interface Prepared {
  readonly pattern: RunningPattern;
  readonly warmStart: WarmStart | undefined;
  /** Builds the columns and indexes that it lacks. `put` does what is left. */
  readonly steps: Pausable<void>;
  /** Gives it up. Does nothing once it has been put. */
  release(): void;
}

export interface PutOptions {
  /** Whether it sees the kept events of its types. They give no deltas. */
  readonly warm: boolean;
  /** The wall time, or NaN. */
  readonly now: number;
  /** One more than that of the pattern it replaces, unless given. */
  readonly version?: number;
  /** Serves only if it is as warm. */
  readonly prepared?: Prepared | undefined;
}

export class Runtime {
  nextSerial = 0;
  readonly timeline: TableTimeline;
  private readonly kept: KeptEvents;
  private readonly engine: Engine;
  private readonly patternSet: PatternSet;
  private readonly writer: EventWriter;
  private readonly lookup: KeyLookup;
  private readonly changes = new ChangeLog();
  private readonly context: Context;
  private readonly preparing = new Set<RunningPattern>();
  private undoable: Undo | undefined = undefined;
  private lastRoute: Route | undefined = undefined;

  constructor(
    private readonly output: Output,
    options: RuntimeOptions = {},
    tableTimeline?: RuntimeState["timeline"],
  ) {
    const load = (arrival: number): Event => {
      if (options.archive === undefined) throw new RangeError(`The event that arrived as number ${arrival} is gone.`);
      return options.archive.read(arrival);
    };
    this.timeline = new TableTimeline(options.tables ?? new Tables(), tableTimeline);
    this.kept = new KeptEvents({ load, table: (name) => this.timeline.reader(name) });
    this.engine = this.kept.engine;
    this.patternSet = new PatternSet(this.kept);
    this.writer = new EventWriter(this.patternSet, this.kept, output, options);
    this.lookup = new KeyLookup(this.kept, options.details === true);
    const { engine, changes, writer } = this;
    this.context = { engine, output, options, changes, onScored: (...score) => writer.onScored(...score) };
  }

  /** Rebuilds the runtime that had this state. `kept` is in order of arrival, and may have forgotten events too. */
  static *restore(
    output: Output,
    state: RuntimeState,
    saved: readonly SavedPattern[],
    kept: Iterable<Kept>,
    options: RuntimeOptions = {},
  ): Pausable<Runtime> {
    const runtime = new Runtime(output, options, state.timeline);
    const { patternSet, engine } = runtime;
    engine.nextArrival = state.nextArrival;
    runtime.nextSerial = state.nextSerial;
    for (const { compiled, state: own, alerts } of saved.toSorted((a, b) => a.state.serial - b.state.serial)) {
      const pattern = new RunningPattern(compiled, runtime.context, own.name);
      yield* pattern.representation.lease.catchUp();
      pattern.identify(own);
      pattern.restore(upToDate(own, state.shared), alerts);
      patternSet.start(pattern);
      yield;
    }
    patternSet.sortAs(saved.map(({ state }) => state.name));
    runtime.rearrange();
    yield* runtime.lookup.catchUp();
    for (const typeState of state.shelves)
      Object.assign(patternSet.routes.get(typeState.type) ?? {}, { state: typeState });
    const load = restoreEvents(patternSet, runtime.kept, kept, options.archive !== undefined);
    yield* runtime.engine.pool.projections.bulkLoad(load);
    for (const pattern of patternSet.started) pattern.identify(pattern);
    engine.forget();
    patternSet.arrange();
    return runtime;
  }

  get patterns(): ReadonlyMap<string, RunningPattern> {
    return this.patternSet.patterns;
  }

  get nextArrival(): number {
    return this.engine.nextArrival;
  }

  /** Of the events that are in memory, expired or not. */
  get oldestArrival(): number {
    const relations = [...this.engine.store.relations.values()];
    return relations.reduce((oldest, relation) => Math.min(oldest, relation.arrivalAt(0)), this.nextArrival);
  }

  /** The wall time at which `passTime` next has work, or Infinity. */
  get nextDeadline(): number {
    return this.patternSet.clocks.reduce(
      (next, { wallDeadline }) => Math.min(next, wallDeadline),
      Number.POSITIVE_INFINITY,
    );
  }

  /** What the kept events take outside the heap. */
  get memoryBytes(): number {
    return this.engine.pool.bytes + this.kept.ids.bytes;
  }

  /** Every field that some pattern names in `by` or `same`. */
  get keyFields(): readonly Field[] {
    return this.lookup.fields;
  }

  get(name: string): RunningPattern | undefined {
    return this.patternSet.patterns.get(name);
  }

  state(): RuntimeState {
    const { nextArrival, nextSerial } = this;
    const shelves = [...this.patternSet.routes.values()].map(({ state }) => state);
    return { nextArrival, nextSerial, shelves, timeline: this.timeline.state() };
  }

  /** The clocks and counts that patterns share. With it, a pattern's state stays good until `takeChanged` names it. */
  sharedState(): (number | null)[] {
    const { values } = this.engine.pool.cells;
    const state: (number | null)[] = values.slice();
    for (const { cells, time, skew } of this.patternSet.clocks) {
      if (cells) [state[cells[0]], state[cells[1]]] = [orNull(time), orNull(skew)];
    }
    return state;
  }

  takeChanged(): RunningPattern[] {
    return this.changes.takeUnsaved();
  }

  /** While its id is remembered. */
  find({ type, id }: EventRef): Kept | undefined {
    const route = this.patternSet.routes.get(type);
    const tuple = route ? this.kept.find(route, id) : 0;
    return tuple === 0 ? undefined : this.kept.keptOf(tuple);
  }

  keptBetween(from: number, to: number): Kept[] {
    return this.kept.between(this.relationsOf(), from, to);
  }

  /** Never less than `keptBetween` gives, and much cheaper. */
  countBetween(from: number, to: number): number {
    return this.kept.countBetween(this.relationsOf(), from, to);
  }

  /** How many events of the types are kept; without types, of all. */
  keptCount(types?: readonly string[]): number {
    return this.relationsOf(types).reduce((sum, { size }) => sum + size, 0);
  }

  keptEvents(types?: readonly string[]): KeptReading {
    return this.kept.read(this.relationsOf(types));
  }

  /** The latest first. Undefined if it is no key field, or the runtime has no `details`. */
  eventsWith(field: string, value: unknown, query: KeyQuery): Kept[] | undefined {
    return this.lookup.eventsWith(field, value, query);
  }

  /** By type: the events that a request would add, less those that it would let expire. Errs on the high side. */
  growthOf(events: readonly IdentifiedEvent[]): Map<string, number> {
    return growthByType(this.patternSet, this.kept, events);
  }

  largest(): Largest {
    return largestOf(this.patternSet, this.kept);
  }

  /** The events before this arrival can now be read from the archive, so it lets go of them. */
  archived(nextArrival: number): void {
    this.engine.store.archive(nextArrival);
  }

  /** Throws a `PatternError` if the pattern names a table that does not exist. */
  prepare(compiled: CompiledPattern, warm: boolean, name = ""): Prepared {
    checkTables(compiled, this.timeline.names());
    const pattern = new RunningPattern(compiled, this.context, name);
    const warmStart = warm ? new WarmStart(pattern, this.kept) : undefined;
    this.preparing.add(pattern);
    this.serveLookups();
    const release = (): void => {
      if (!this.preparing.delete(pattern)) return;
      this.engine.stop(pattern.representation);
      this.serveLookups();
    };
    return { pattern, warmStart, steps: this.catchUp(pattern, warmStart), release };
  }

  /** Starts a new version. Until its last slice, the old one goes on. */
  *put(
    name: string,
    compiled: CompiledPattern,
    { warm, now, version, prepared }: PutOptions,
  ): Pausable<RunningPattern> {
    const isUsable = prepared && this.preparing.has(prepared.pattern) && warm === (prepared.warmStart !== undefined);
    const { pattern, warmStart, release } = isUsable ? prepared : this.prepare(compiled, warm, name);
    try {
      checkTables(compiled, this.timeline.names());
      yield* this.catchUp(pattern, warmStart);
      const old = this.get(name);
      if (old && old.wallDeadline <= now) yield* old.passTime(now);
      this.engine.rethrow();
      const since = warm ? 0 : this.nextArrival;
      pattern.identify({ name, version: version ?? (old?.version ?? 0) + 1, serial: this.nextSerial++, since });
      for (const arrival of warmStart?.finish(old, this.patternSet, now) ?? []) this.writer.exclude(arrival, [pattern]);
      if (!warm && compiled.coldWarning) pattern.startWarnings = [compiled.coldWarning.text];
      for (const alert of pattern.alerts()) this.output.alert?.(pattern, alert);
      if (old) {
        pattern.carried = sumOf(old.stats().totals, pattern.stats(), -1);
        pattern.lastMatchTs = old.lastMatchTs;
      }
      this.preparing.delete(pattern);
      this.patternSet.start(pattern);
      this.rearrange();
      return pattern;
    } finally {
      release();
    }
  }

  delete(name: string): boolean {
    const pattern = this.get(name);
    if (pattern === undefined) return false;
    this.patternSet.stop(pattern);
    this.rearrange();
    return true;
  }

  /** `events` are in time order. `now` is the wall time of their arrival, or NaN if they can never be live. */
  *publish(events: readonly IdentifiedEvent[], now: number): Pausable<PublishOutcome> {
    const { patternSet, writer, engine, output } = this;
    this.timeline.note(this.nextArrival);
    const outcome = yield* new Publication({ patternSet, writer, engine, output }, events, now).run();
    this.settle();
    return outcome;
  }

  /** One event of the library's, which need have no id. The driver must call `timeline.note` after a table changes. */
  insert(event: Event): Outcome {
    let route = this.lastRoute;
    if (route?.state.type !== event.type) route = this.lastRoute = this.patternSet.routes.get(event.type);
    if (route === undefined) return "ignored";
    const outcome = this.writer.insert(route, event, Number.NaN);
    if (this.patternSet.mayRegroup || this.engine.needsAttention) this.settle();
    return outcome;
  }

  retract({ type, id }: EventRef): { retracted: number; late: number } {
    const retraction = this.retraction(type, id);
    return { retracted: Number(retraction?.applied === true), late: Number(retraction?.late === true) };
  }

  /** Undefined if the id is not remembered. */
  retraction(type: string, id: EventId): Retraction | undefined {
    const route = this.patternSet.routes.get(type);
    const retraction = route && this.writer.retract(route, id);
    this.settle();
    return retraction;
  }

  /** Of all patterns, unless some are named. With `arrivedAt`, as an event would that arrived at that wall time. */
  *moveClock(ts: number, names?: readonly string[], arrivedAt?: number): Pausable<Record<string, number>> {
    const patterns = (names ?? [...this.patterns.keys()]).map((name) => {
      const pattern = this.get(name);
      if (!pattern) throw new RangeError(`There is no pattern named ${JSON.stringify(name)}.`);
      return pattern;
    });
    yield* this.throwing(
      this.writer.moveClock(
        patterns.toSorted((a, b) => a.serial - b.serial),
        ts,
        arrivedAt,
      ),
    );
    this.settle();
    return Object.fromEntries(patterns.map(({ name, clock }) => [name, clock ?? ts]));
  }

  /** Passes the deadlines of live patterns that are due at the wall time `now`. It may be left off at any yield. */
  *passTime(now: number): Pausable<void> {
    const due = this.patternSet.clocks.filter(({ wallDeadline }) => wallDeadline <= now);
    for (const pattern of due.flatMap(({ patterns }) => patterns).sort((a, b) => a.serial - b.serial)) {
      if (pattern.wallDeadline <= now) yield* this.throwing(pattern.passTime(now));
    }
    for (const clock of due) clock.findNextDeadline();
  }

  /** Before one `publish`, `moveClock` or `passTime`, which `undo` can then take back, even half done. */
  beginUndo(): void {
    this.undoable = new Undo(this.patternSet, this.kept, this.changes);
  }

  endUndo(): void {
    this.undoable?.end();
    this.undoable = undefined;
    this.settle();
  }

  undo(): void {
    this.undoable?.undo();
    this.undoable = undefined;
    this.timeline.undoTo(this.nextArrival);
    this.writer.dropScore();
  }

  private *catchUp(pattern: RunningPattern, warmStart: WarmStart | undefined): Pausable<void> {
    yield* pattern.representation.lease.catchUp();
    yield* this.lookup.catchUp();
    if (warmStart) yield* warmStart.read();
  }

  /** Stops at the first pause after an output has thrown, unless the output is a listener of the library's. */
  private *throwing(work: Pausable<void>): Pausable<void> {
    for (const pause of work) {
      if (this.context.options.listenerOf === undefined) this.engine.rethrow();
      yield pause;
    }
  }

  /** Ends a write. */
  private settle(): void {
    if (this.undoable === undefined) {
      if (this.patternSet.mayRegroup) this.patternSet.arrange();
      this.kept.tidy();
    }
    this.engine.rethrow();
  }

  private rearrange(): void {
    this.lastRoute = undefined;
    this.patternSet.arrange();
    for (const route of this.patternSet.routes.values()) this.kept.resetHorizon(route);
    this.serveLookups();
    this.kept.tidy();
  }

  private serveLookups(): void {
    this.lookup.serve([...this.patternSet.started, ...this.preparing].map(({ compiled }) => compiled));
  }

  private relationsOf(types: readonly string[] = [...this.patternSet.routes.keys()]): Relation[] {
    return types.flatMap((type) => this.patternSet.routes.get(type)?.relation ?? []);
  }
}
