/**
 * The events that some pattern may still need, with their ids and exclusions.
 * Keeps each until the horizon of its type passes it, whether or not it fitted a step: a retraction needs it, and so
 * does the next version of a pattern. An expired event behind a younger one stays in memory until that one goes, but
 * nothing can observe it.
 */
import type { Event } from "../engine/query.ts";
import { Engine, type EngineOptions } from "../engine/shared-engine.ts";
import { type Relation, tuplesBetween } from "../engine/store/relation.ts";
import type { Store } from "../engine/store/store.ts";
import { flags, pageSize, type Tuple } from "../engine/store/tuple.ts";
import { type EventId, identified, isIdentified } from "./events.ts";
import { hashOfId, Ids } from "./ids.ts";
import type { Kept } from "./output.ts";
import type { Route } from "./routes.ts";
import type { Exclusion } from "./saved-state.ts";

export interface KeptReading {
  /** As of the call, in order of arrival, and read lazily. Writes may go on meanwhile. */
  readonly events: Iterable<Kept>;
  /** Until then, none of them is freed. */
  close(): void;
}

const eventsPerBatch = 1024;

export class KeptEvents {
  readonly engine: Engine;
  readonly ids: Ids;
  /** By arrival. */
  readonly exclusions = new Map<number, Exclusion>();
  private readonly store: Store;

  constructor(options: Omit<EngineOptions, "onFreed">) {
    this.engine = new Engine({ ...options, onFreed: (tuple) => this.forget(tuple) });
    this.store = this.engine.store;
    this.ids = new Ids(this.store);
  }

  /** 0 if the id is not remembered. */
  find({ relation, salt }: Route, id: EventId): Tuple {
    return this.ids.find(relation, id, hashOfId(id, salt));
  }

  /** Stores it under its own arrival, and tells no pattern. */
  restore(route: Route, event: Event, arrival: number, flagged: number): Tuple {
    const { engine } = this;
    const { nextArrival } = engine;
    engine.nextArrival = arrival;
    const tuple = engine.append(route.handlers, event, flagged);
    engine.nextArrival = nextArrival;
    if (isIdentified(event)) this.ids.add(tuple, hashOfId(event.id, route.salt));
    return tuple;
  }

  keptOf(tuple: Tuple): Kept {
    const arrival = this.store.order.arrivalOf(tuple);
    return { event: identified(this.store.eventOf(tuple)), arrival, exclusion: this.exclusions.get(arrival) };
  }

  /** Whether it is neither retracted nor too old. */
  isKept(tuple: Tuple): boolean {
    const { store } = this;
    return (store.flagsOf(tuple) & flags.removed) === 0 && store.order.timeOf(tuple) >= store.relationOf(tuple).horizon;
  }

  /** 0 if no kept event of the relations has that arrival. */
  withArrival(relations: readonly Relation[], arrival: number): Tuple {
    const [tuple = 0] = tuplesBetween(relations, arrival, arrival + 1, 1);
    return tuple !== 0 && this.isKept(tuple) ? tuple : 0;
  }

  between(relations: readonly Relation[], from: number, to: number): Kept[] {
    const tuples = tuplesBetween(relations, from, to, Number.POSITIVE_INFINITY);
    return tuples.filter((tuple) => this.isKept(tuple)).map((tuple) => this.keptOf(tuple));
  }

  /** Never less than `between` gives, and reads no event. */
  countBetween(relations: readonly Relation[], from: number, to: number): number {
    let count = 0;
    for (const relation of relations) {
      const end = relation.positionOf(to);
      for (let at = Math.max(relation.positionOf(from), relation.head); at < end; at++) {
        if ((this.store.flagsOf(relation.at(at)) & flags.removed) === 0) count++;
      }
    }
    return count;
  }

  /** How many events would expire at that horizon. */
  countBefore(relation: Relation, horizon: number): number {
    let count = 0;
    for (let at = relation.head; at < relation.length; at++) {
      const tuple = relation.at(at);
      if ((this.store.flagsOf(tuple) & flags.removed) !== 0) continue;
      if (this.store.order.timeOf(tuple) >= horizon) break;
      count++;
    }
    return count;
  }

  read(relations: readonly Relation[]): KeptReading {
    const { store } = this;
    const { nextArrival } = this.engine;
    const pin = store.pin(nextArrival);
    const exclusions = new Map(this.exclusions);
    function* events(): Generator<Kept, void> {
      for (let from = 0; ; ) {
        const tuples = tuplesBetween(relations, from, nextArrival, eventsPerBatch);
        if (tuples.length === 0) return;
        from = store.order.arrivalOf(tuples.at(-1) ?? 0) + 1;
        const isThere = (tuple: Tuple): boolean =>
          store.wasThere(tuple, pin) && store.order.timeOf(tuple) >= (pin.oldest.get(store.relationOf(tuple))?.ts ?? 0);
        for (const tuple of tuples.filter(isThere)) {
          const arrival = store.order.arrivalOf(tuple);
          yield { event: identified(store.eventOf(tuple)), arrival, exclusion: exclusions.get(arrival) };
        }
      }
    }
    return { events: events(), close: () => store.unpin(pin) };
  }

  /** The horizon may only rise. */
  expire(relation: Relation, horizon: number): void {
    relation.horizon = horizon;
    if (relation.headTime >= horizon) return;
    this.store.expire(relation);
    while (relation.head >= pageSize && this.store.freePage(relation, false));
  }

  /** Moves the horizon either way, when the readers have changed. What had expired stays forgotten. */
  resetHorizon(route: Route): void {
    const { relation, horizon, state } = route;
    const ts = relation.horizon;
    if (horizon < ts) {
      this.store.removeBefore(relation, ts);
      const higher = state.floors.filter((floor) => floor.ts > ts);
      if (Number.isFinite(ts))
        route.state = { ...state, floors: [...higher, { arrival: this.engine.nextArrival, ts }] };
    }
    this.expire(relation, horizon);
  }

  /** Frees all that has expired or was retracted, unless a reading still needs it. */
  tidy(): void {
    const { store } = this;
    store.freeLingering();
    for (const relation of store.relations.values()) while (store.freePage(relation, relation.size === 0));
  }

  /**
   * Pages are freed only from the oldest on, which never comes without a window. So where retractions have left a type
   * mostly holes, its events are stored afresh. That costs their number, once in at least three times as many retractions.
   */
  compact(route: Route): void {
    const { store } = this;
    const { relation } = route;
    const isSparse = relation.length - relation.head > 4 * relation.size + 8 * pageSize;
    if (!isSparse || store.isPinned || relation.attachments.some(({ next }) => Number.isFinite(next))) return;
    const tuples = tuplesBetween([relation], 0, Number.POSITIVE_INFINITY, relation.length).filter((one) =>
      this.isKept(one),
    );
    const kept = tuples.map((tuple) => {
      const arrival = store.order.arrivalOf(tuple);
      return {
        event: store.eventOf(tuple),
        arrival,
        flagged: store.flagsOf(tuple),
        exclusion: this.exclusions.get(arrival),
      };
    });
    store.clear(relation);
    for (const { event, arrival, flagged, exclusion } of kept) {
      this.restore(route, event, arrival, flagged);
      if (exclusion) this.exclusions.set(arrival, exclusion);
    }
    this.engine.forget();
  }

  private forget(tuple: Tuple): void {
    this.ids.remove(tuple);
    if (this.exclusions.size > 0) this.exclusions.delete(this.store.order.arrivalOf(tuple));
  }
}
