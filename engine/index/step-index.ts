/**
 * Gives walks the tuples of a step for one key, as a sorted list. All steps with the same types, key, filters and
 * sorting share one, in whichever query they are.
 *
 * Most histories are short. Their list is made by a scan when it is asked for, and serves every query until the next
 * event, so it costs no memory. A long history, or one of many that a single event asks for, gets a list that is kept.
 */
import type { History } from "../store/histories.ts";
import type { Store } from "../store/store.ts";
import type { Tuple } from "../store/tuple.ts";
import { KeptList } from "./kept-list.ts";
import type { KeyIndex } from "./key-index.ts";
import { OrderedList } from "./list.ts";
import { type Collect, isVisible, type ListSource, longestShort, type Selection } from "./selection.ts";
import type { Sorting } from "./sorting.ts";
import type { View } from "./view.ts";

interface Scanned {
  readonly list: OrderedList;
  history: History;
  /** The rank in the history from which it was scanned. */
  first: number;
  since: number;
  owner: View | undefined;
}

const mostScanned = 16;
/** No list is kept for a history this short. */
const longestTiny = 4;
const never = Number.NEGATIVE_INFINITY;

export class StepIndex implements Selection, ListSource {
  /** Those of the queries that use it. */
  readonly views = new Set<View>();
  private readonly empty: OrderedList;
  private readonly scanned: Scanned[] = [];
  /** How many of `scanned` are of the store's `version`. */
  private valid = 0;
  private version = -1;

  constructor(
    readonly store: Store,
    readonly index: KeyIndex,
    readonly sorting: Sorting,
    readonly fits: (tuple: Tuple) => boolean,
    readonly collect: Collect,
  ) {
    this.empty = new OrderedList(sorting);
  }

  isVisible(tuple: Tuple, since: number, owner: View | undefined): boolean {
    return isVisible(this.store, tuple, since, owner);
  }

  list(history: History, view: View, earliest: number): OrderedList {
    if (history === 0) return this.empty;
    const { index, scanned } = this;
    const since = view.effectiveSince;
    const owner = index.hasFlagged(history) && view.hidesAny ? view : undefined;
    for (const kept of index.listsOf(history)) {
      if (kept.selection === this && kept.since === since && kept.owner === owner) return this.use(history, kept);
    }
    const size = index.histories.size(history);
    if (size > longestShort) return this.build(history, since, owner).list;
    if (this.version !== this.store.version) {
      this.version = this.store.version;
      this.valid = 0;
    }
    const times = index.timesOf(history);
    let first = size;
    while (first > 0 && (times[first - 1] ?? 0) >= earliest) first--;
    if (first === size) return this.empty;
    for (let at = 0; at < this.valid; at++) {
      const one = scanned[at];
      if (one?.history === history && one.first <= first && one.since === since && one.owner === owner) return one.list;
    }
    if (this.valid === mostScanned) {
      if (size > longestTiny) return this.build(history, since, owner).list;
      return this.scan({ list: new OrderedList(this.sorting), history, first, since, owner });
    }
    const one = scanned[this.valid] ?? { list: new OrderedList(this.sorting), history, first, since, owner };
    scanned[this.valid++] = one;
    one.history = history;
    one.first = first;
    one.since = since;
    one.owner = owner;
    return this.scan(one);
  }

  touch(tuple: Tuple): void {
    for (const kept of this.index.listsOf(this.index.of(tuple))) if (kept.selection === this) kept.list.touch(tuple);
  }

  /**
   * In a list by time, old tuples lie apart and cost a scan nothing. In a list by value they lie among the others, so
   * it keeps only those that its queries can reach, however long other queries keep them.
   */
  private get floor(): number {
    if (this.sorting.read === undefined) return never;
    let floor = Number.POSITIVE_INFINITY;
    for (const view of this.views) floor = Math.min(floor, view.floor);
    return floor;
  }

  private use(history: History, kept: KeptList): OrderedList {
    kept.unused = 0;
    // A scan of it may be under way, unless this is the first since a write.
    if (this.sorting.read === undefined || kept.version === this.store.version) return kept.list;
    kept.version = this.store.version;
    const { floor } = this;
    if (floor < kept.floor) return this.build(history, kept.since, kept.owner, kept).list;
    if (floor > kept.floor) kept.raiseFloor(history, floor);
    return kept.list;
  }

  private scan({ list, history, first, since, owner }: Scanned): OrderedList {
    const { histories } = this.index;
    const start = histories.start(history);
    const { items } = list;
    let count = this.collect(histories.tuples, start + first, start + histories.size(history), items);
    if (since > 0 || this.index.hasFlagged(history)) {
      const all = count;
      count = 0;
      for (let at = 0; at < all; at++)
        if (this.isVisible(items[at] ?? 0, since, owner)) items[count++] = items[at] ?? 0;
    }
    list.refilled(count);
    return list;
  }

  private build(history: History, since: number, owner: View | undefined, old?: KeptList): KeptList {
    const { histories } = this.index;
    const kept = new KeptList(this, since, owner, this.floor);
    const start = histories.start(history);
    const end = start + histories.size(history);
    for (let at = start + histories.rank(history, kept.floor, never); at < end; at++)
      kept.offer(histories.tuples[at] ?? 0);
    kept.version = this.store.version;
    this.index.keep(history, kept, old);
    return kept;
  }
}
