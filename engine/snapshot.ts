/**
 * Pull. A snapshot copies no event: it pins the store, and remembers what its query saw then. A reading visits the
 * tuples in the query's reach, with pauses, and makes lists of its own for the keys that it comes to. So a slow reader
 * blocks no writer, and no writer disturbs a reader.
 */
import { EqualRows, mostFingerprinted } from "./change/equal-rows.ts";
import type { CountedRow, Snapshot } from "./engine.ts";
import { generateCounting, generateListing, type Pull } from "./generate/pull.ts";
import { PinnedLists, type Visibility } from "./index/pinned-lists.ts";
import { View } from "./index/view.ts";
import { Visits } from "./index/visits.ts";
import { Layout } from "./plan/layout.ts";
import type { Plan } from "./plan/plan.ts";
import { Lease, type Types } from "./shared/lease.ts";
import type { Pool } from "./shared/pool.ts";
import { tuplesBetween } from "./store/relation.ts";
import type { Pin, Store } from "./store/store.ts";
import { flags, type Tuple } from "./store/tuple.ts";

const tuplesPerBatch = 128;

/** What a query saw at one moment. */
class Moment implements Visibility {
  readonly floor: number;
  /** A match is current if it is later. */
  readonly currentAfter: number;
  readonly pin: Pin;
  private readonly since: number;
  private readonly hidden: ReadonlySet<number>;
  private readonly seesAfter: number;

  constructor(
    private readonly store: Store,
    { query, gaps }: Plan,
    view: View,
    private readonly nextArrival: number,
    readonly deadlineClock: number,
  ) {
    this.pin = store.pin(nextArrival);
    this.since = view.since;
    this.hidden = new Set(view.hidden.keys());
    this.currentAfter = view.clock.time - query.within;
    this.seesAfter = gaps.length > 0 ? Number.NEGATIVE_INFINITY : this.currentAfter;
    this.floor = Math.max(view.floor, this.seesAfter);
  }

  sees(tuple: Tuple): boolean {
    const { store } = this;
    const [ts, arrival, flagged] = [store.order.timeOf(tuple), store.order.arrivalOf(tuple), store.flagsOf(tuple)];
    if (arrival < this.since || arrival >= this.nextArrival || ts < this.floor || ts <= this.seesAfter) return false;
    return (
      flagged === 0 ||
      ((flagged & flags.unindexed) === 0 && store.wasThere(tuple, this.pin) && !this.hidden.has(arrival))
    );
  }

  *batches(types: Types): Generator<Tuple[], void> {
    const relations = types.map((type) => this.store.relation(type));
    for (let from = Math.min(...relations.map((one) => one.firstArrivalFrom(this.floor))); ; ) {
      const tuples = tuplesBetween(relations, Math.max(from, this.since), this.nextArrival, tuplesPerBatch);
      const last = tuples.at(-1);
      if (last === undefined) return;
      from = this.store.order.arrivalOf(last) + 1;
      yield tuples.filter((tuple) => this.sees(tuple));
    }
  }

  /** Never less than `batches` gives. */
  countOf(types: Types): number {
    const relations = types.map((type) => this.store.relation(type));
    return relations.reduce((sum, one) => sum + one.length - one.positionOf(one.firstArrivalFrom(this.floor)), 0);
  }
}

/** The code of one kind of reading, and its state. It serves one reading at a time. */
class Reader<Item, Result> {
  readonly lease: Lease;
  private readonly layout: Layout;
  private readonly sources: PinnedLists[] = [];
  private readonly pull: Pull<Item, Result>;

  constructor(pool: Pool, plan: Plan, generate: (layout: Layout) => Pull<Item, Result>) {
    this.lease = new Lease(pool);
    this.layout = new Layout(plan, this.lease, new View({ time: Number.NEGATIVE_INFINITY }, 0), {
      sourceOf: (index) => {
        const source = new PinnedLists(index);
        this.sources.push(source);
        return source;
      },
      onMarked: () => {},
    });
    this.pull = generate(this.layout);
  }

  *read(moment: Moment, listsRows: boolean): Generator<Item | undefined, Result> {
    const { layout } = this;
    const { store } = this.lease.pool;
    yield* this.lease.catchUp();
    this.reset(moment);
    for (const source of this.sources) {
      for (const batch of moment.batches(source.selection.index.types)) {
        yield* source.prepare(batch);
        yield;
      }
    }
    const rows = listsRows ? yield* this.equalRows(moment) : undefined;
    const mayRepeat = rows?.mayRepeat ?? new Uint8Array(0);
    const work = Object.assign(new Visits(), {
      mayRepeat,
      knowsRepeats: rows !== undefined,
      capacity: store.pages.capacity,
    });
    work.rest();
    return yield* this.pull(
      (step) => moment.batches(layout.typesOf(step)),
      moment.currentAfter,
      moment.deadlineClock,
      work,
    );
  }

  reset(moment?: Moment): void {
    for (const source of this.sources) source.reset(moment);
    for (const { mark } of this.layout.marks) mark.clear();
  }

  /** Worth it only where rows can outnumber events. */
  private *equalRows(moment: Moment): Generator<undefined, EqualRows | undefined> {
    const { query, singles } = this.layout.plan;
    const types = [...new Set(query.output.steps.flatMap((step) => this.layout.typesOf(step)))];
    if (!query.output.columns || singles.length < 2 || query.by.length > 0 || moment.countOf(types) > mostFingerprinted)
      return undefined;
    const rows = new EqualRows(query, this.lease.pool.store);
    for (const batch of moment.batches(types)) {
      for (const tuple of batch) rows.add(tuple);
      yield;
    }
    return rows;
  }
}

/** Readers of one kind. One that is done waits for the next reading, with its code warm and its indexes built. */
class Readers<Item, Result> {
  private idle: Reader<Item, Result> | undefined = undefined;
  private isClosed = false;

  constructor(private readonly make: () => Reader<Item, Result>) {}

  take(): Reader<Item, Result> {
    const reader = this.idle ?? this.make();
    this.idle = undefined;
    return reader;
  }

  giveBack(reader: Reader<Item, Result>): void {
    reader.reset();
    if (this.idle !== undefined || this.isClosed) reader.lease.release();
    else this.idle = reader;
  }

  close(): void {
    this.isClosed = true;
    this.idle?.lease.release();
    this.idle = undefined;
  }
}

/** Generates the code of each kind of reading when it is first needed. */
export class Snapshots {
  private readonly listers: Readers<CountedRow, void>;
  private readonly counters: Readers<undefined, number>;

  constructor(
    private readonly pool: Pool,
    private readonly plan: Plan,
  ) {
    this.listers = new Readers(() => new Reader(pool, plan, generateListing));
    this.counters = new Readers(() => new Reader(pool, plan, generateCounting));
  }

  of(view: View, nextArrival: number, deadlineClock: number): Snapshot {
    const { store } = this.pool;
    const moment = new Moment(store, this.plan, view, nextArrival, deadlineClock);
    const taken: (() => void)[] = [];
    const read = <Item, Result>(
      readers: Readers<Item, Result>,
      listsRows: boolean,
    ): Generator<Item | undefined, Result> => {
      const reader = readers.take();
      taken.push(() => readers.giveBack(reader));
      return reader.read(moment, listsRows);
    };
    return {
      matches: () => read(this.listers, true),
      count: () => read(this.counters, false),
      close() {
        for (const giveBack of taken.splice(0)) giveBack();
        store.unpin(moment.pin);
      },
    };
  }

  close(): void {
    this.listers.close();
    this.counters.close();
  }
}
