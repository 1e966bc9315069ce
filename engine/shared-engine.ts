/**
 * The engine: any number of queries on one store of events. It stores an event once, and calls the queries that the
 * event triggers. It knows no ids and moves no clock: its driver decides which events are repeats, which are late for
 * whom, and when they expire.
 */
import { type Trigger, Triggered, TriggerTable } from "./dispatch.ts";
import type { Listener } from "./engine.ts";
import type { Clock } from "./index/view.ts";
import type { Event, Query } from "./query.ts";
import { type EngineContext, Representation } from "./representation.ts";
import { Pool } from "./shared/pool.ts";
import { type Project, Projections } from "./shared/projections.ts";
import type { Relation } from "./store/relation.ts";
import { Store } from "./store/store.ts";
import { flags, type Tuple } from "./store/tuple.ts";

export interface EngineOptions {
  /** Reads an event that was archived. */
  readonly load: (arrival: number) => Event;
  readonly table: (name: string) => unknown;
  /** The tuple's number may now be given to another event. */
  readonly onFreed: (tuple: Tuple) => void;
}

/** The road of one type's events. */
export class TypeHandlers {
  project: Project | undefined = undefined;
  triggers = new TriggerTable([]);
  /** The queries of the type that have marks, and those of them whose marks an event in order can lift. */
  readonly marked: Representation[] = [];
  readonly markedInOrder: Representation[] = [];

  constructor(readonly relation: Relation) {}
}

const nobody: readonly Representation[] = [];

export class Engine implements EngineContext {
  readonly store: Store;
  readonly pool: Pool;
  nextArrival = 0;
  /** The tuples from this arrival on may yet be taken back. */
  unsettledFrom = Number.POSITIVE_INFINITY;
  /** Rises by one for each change, and for every four tuples that it visits. */
  effort = 0;
  /** The queries that run, in the order in which one event's changes come. */
  private running: Representation[] = [];
  private readonly handlersByRelation = new Map<Relation, TypeHandlers>();
  /** Undefined while the triggers are out of date. */
  private triggered: Triggered | undefined = undefined;
  private failures: { readonly representation: Representation; readonly error: unknown }[] = [];

  constructor({ load, table, onFreed }: EngineOptions) {
    const removed = (tuple: Tuple): void => projections.willFlag(tuple, () => true);
    this.store = new Store({ removed, freed: onFreed }, load);
    const projections = new Projections(this.store, () => {
      for (const handlers of this.handlersByRelation.values()) handlers.project = undefined;
    });
    this.pool = new Pool(this.store, projections, table);
  }

  /** No tuple that arrived before it will be taken back. */
  get settledArrival(): number {
    return Math.min(this.unsettledFrom, this.nextArrival);
  }

  /** Whether a listener has thrown, or removed tuples wait to be freed. */
  get needsAttention(): boolean {
    return this.failures.length > 0 || this.store.hasLingering;
  }

  handlersOf(type: string): TypeHandlers {
    const relation = this.store.relation(type);
    const handlers = this.handlersByRelation.get(relation) ?? new TypeHandlers(relation);
    this.handlersByRelation.set(relation, handlers);
    return handlers;
  }

  /** It takes its part of what is shared, and hears of no event until it is started. */
  represent(query: Query, listener: Listener, clock: Clock): Representation {
    return new Representation(this, query, listener, clock);
  }

  start(representation: Representation): void {
    this.running.push(representation);
    this.triggered = undefined;
  }

  /** For one that was never started too. */
  stop(representation: Representation): void {
    this.running = this.running.filter((other) => other !== representation);
    this.triggered = undefined;
    for (const { type } of representation.relations) {
      const { marked, markedInOrder } = this.handlersOf(type);
      for (const list of [marked, markedInOrder])
        if (list.includes(representation)) list.splice(list.indexOf(representation), 1);
    }
    representation.close();
  }

  /** Stores the event under the next arrival, and tells no query. `flagged` are its flags. */
  append(handlers: TypeHandlers, event: Event, flagged: number): Tuple {
    const tuple = this.store.append(handlers.relation, event, event.ts, this.nextArrival++, flagged);
    if ((flagged & flags.unindexed) !== 0) return tuple;
    handlers.project ??= this.pool.projections.projectorOf(handlers.relation);
    try {
      handlers.project(tuple, event);
    } catch (error) {
      this.truncate(this.nextArrival - 1);
      throw error;
    }
    return tuple;
  }

  /**
   * Lets the queries hear of the tuple that was appended last, but for those that it is hidden from. Returns whether
   * some change was truncated.
   */
  dispatch(handlers: TypeHandlers, tuple: Tuple, hiddenFrom: readonly Representation[] = nobody): boolean {
    const { store, running } = this;
    const triggered = this.triggered ?? this.arrangeTriggers();
    const marked = store.order.timeOf(tuple) < store.latest ? handlers.marked : handlers.markedInOrder;
    for (const representation of marked)
      if (hiddenFrom === nobody || !hiddenFrom.includes(representation)) representation.revive(tuple);
    try {
      triggered.collect(handlers.triggers, tuple, store.version);
    } catch (error) {
      this.truncate(this.nextArrival - 1);
      throw error;
    }
    let truncated = false;
    for (let query = triggered.take(); query >= 0; query = triggered.take()) {
      const [representation, steps] = [running[query], triggered.steps[query] ?? 0];
      triggered.steps[query] = 0;
      if (representation === undefined || (hiddenFrom !== nobody && hiddenFrom.includes(representation))) continue;
      if (representation.inserted(tuple, steps)) truncated = true;
    }
    return truncated;
  }

  /** Takes a stored tuple out of one query's view. */
  hide(tuple: Tuple, representation: Representation): void {
    const { store } = this;
    const { view } = representation;
    this.pool.projections.willFlag(tuple, ({ owner }) => owner === view);
    view.hide(store.order.arrivalOf(tuple), store.order.timeOf(tuple), representation.settledFloor);
    store.flag(tuple, flags.excluded);
  }

  /** Takes back the tuples from `arrival` on. None may have expired. */
  truncate(arrival: number): void {
    for (const relation of this.store.relations.values()) {
      this.store.truncate(relation, arrival);
      this.pool.projections.rewind(relation, arrival);
    }
    this.nextArrival = arrival;
    this.triggered = undefined;
    this.unmute();
    this.forget();
  }

  /** For when tuples were taken back or moved. */
  forget(): void {
    for (const representation of this.running) representation.forget();
  }

  /** If a listener threw during the last call, lets it hear again, and throws that error. */
  rethrow(): void {
    const [first] = this.failures;
    if (first === undefined) return;
    this.unmute();
    throw first.error;
  }

  onMarked(representation: Representation, inOrder: boolean): void {
    for (const { type } of representation.relations) {
      const { marked, markedInOrder } = this.handlersOf(type);
      for (const list of inOrder ? [marked, markedInOrder] : [marked])
        if (!list.includes(representation)) list.push(representation);
    }
  }

  onFailure(representation: Representation, error: unknown): void {
    representation.muted = true;
    this.failures.push({ representation, error });
  }

  private unmute(): void {
    for (const { representation } of this.failures) representation.muted = false;
    this.failures = [];
  }

  private arrangeTriggers(): Triggered {
    const byType = new Map<string, [Trigger, number][]>();
    for (const [query, { triggers }] of this.running.entries()) {
      for (const trigger of triggers) {
        for (const type of trigger.types)
          if (!byType.get(type)?.push([trigger, query])) byType.set(type, [[trigger, query]]);
      }
    }
    for (const handlers of this.handlersByRelation.values()) handlers.triggers = new TriggerTable([]);
    for (const [type, triggers] of byType) this.handlersOf(type).triggers = new TriggerTable(triggers);
    this.triggered = new Triggered(this.running.length, this.pool.cells);
    return this.triggered;
  }
}
