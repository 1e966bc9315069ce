/**
 * The events of some types by a key: one history for each value of the key, whatever filters and windows the queries
 * have. A history that is long, or much asked for, also has kept lists (see `step-index.ts`), which are updated here.
 * A key with no tuples costs nothing, and a tuple with a null in its key is left out.
 */
import type { Key } from "../query.ts";
import { Column, integers, prefetch } from "../store/column.ts";
import { Histories, type History } from "../store/histories.ts";
import { KeyTable } from "../store/key-table.ts";
import type { Projection } from "../store/relation.ts";
import type { Store } from "../store/store.ts";
import { flags, type Tuple } from "../store/tuple.ts";
import type { KeptList } from "./kept-list.ts";
import { longestShort } from "./selection.ts";
import type { Measure } from "./summary.ts";

export interface KeyPart {
  /** As a user would write it. */
  readonly text: string;
  readonly of: (tuple: Tuple) => Key | null;
}

/** Finds or adds a tuple's key in the table. 0 if a part of it is null. */
type EnterKey = (keys: KeyTable, tuple: Tuple) => History;

const noLists: readonly KeptList[] = [];

export class KeyIndex extends Column<Int32Array> implements Projection {
  readonly readsEvents = false;
  readonly keys: KeyTable;
  readonly histories: Histories;
  private readonly lists = new Map<History, readonly KeptList[]>();
  /** For the histories that have any: how many of their tuples are excluded or removed. */
  private readonly flagged = new Map<History, number>();
  /** No tuple of it has a later time, or a later arrival. */
  private latestTime = Number.NEGATIVE_INFINITY;
  private latestArrival = -1;
  /** The short history whose times were last read, and the store's version then. */
  private timed = 0;
  private timedAt = -1;
  private readonly times = new Float64Array(longestShort);

  constructor(
    private readonly store: Store,
    readonly types: readonly string[],
    readonly parts: readonly KeyPart[],
    private readonly enterKey: EnterKey,
  ) {
    super(integers);
    this.keys = new KeyTable(parts.length, store.dictionary);
    this.histories = new Histories(store.order);
  }

  override get bytes(): number {
    return super.bytes + this.keys.bytes + this.histories.bytes;
  }

  /** The history that a tuple of its types is in. */
  of(tuple: Tuple): History {
    return this.data[tuple] ?? 0;
  }

  add(tuple: Tuple): void {
    const history = this.enterKey(this.keys, tuple);
    this.data[tuple] = history;
    if (history === 0) return;
    const ts = this.store.order.timeOf(tuple);
    const arrival = this.store.order.arrivalOf(tuple);
    this.histories.add(history, tuple, ts >= this.latestTime && arrival > this.latestArrival);
    if (ts > this.latestTime) this.latestTime = ts;
    if (arrival > this.latestArrival) this.latestArrival = arrival;
    if (this.store.flagsOf(tuple) !== 0) this.countFlagged(history, 1);
    if (this.lists.size > 0) this.addToLists(history, tuple);
  }

  remove(tuple: Tuple): void {
    const history = this.of(tuple);
    if (history === 0) return;
    if (this.store.flagsOf(tuple) !== 0) this.countFlagged(history, -1);
    if (this.histories.remove(history, tuple) === 0) {
      this.keys.remove(history);
      if (this.lists.size > 0) this.lists.delete(history);
    } else for (const list of this.listsOf(history)) list.remove(tuple);
  }

  /** Before a tuple gets the flag. It leaves the lists for which `leaves` holds. */
  willFlag(tuple: Tuple, leaves: (list: KeptList) => boolean): void {
    const history = this.of(tuple);
    if (history === 0 || (this.store.flagsOf(tuple) & flags.unindexed) !== 0) return;
    if (this.store.flagsOf(tuple) === 0) this.countFlagged(history, 1);
    for (const list of this.listsOf(history)) if (leaves(list)) list.remove(tuple);
  }

  hasFlagged(history: History): boolean {
    return this.flagged.size > 0 && this.flagged.has(history);
  }

  listsOf(history: History): readonly KeptList[] {
    return this.lists.size === 0 ? noLists : (this.lists.get(history) ?? noLists);
  }

  /** In the place of `old`, if given. */
  keep(history: History, list: KeptList, old?: KeptList): void {
    this.lists.set(history, [...this.listsOf(history).filter((other) => other !== old), list]);
  }

  dropLists(isDropped: (list: KeptList) => boolean): void {
    for (const [history, lists] of this.lists) {
      const left = lists.filter((list) => !isDropped(list));
      if (left.length > 0) this.lists.set(history, left);
      else this.lists.delete(history);
    }
  }

  /** Gives back its keys' texts. It must not be used again. */
  close(): void {
    for (let history = 1; history < this.keys.top; history++) {
      if (this.histories.size(history) > 0) this.keys.releaseTexts(history);
    }
  }

  /** How many tuples of the history come before the tuple, and are less than `span` older. */
  countBefore(history: History, tuple: Tuple, span: number): number {
    const { histories } = this;
    const { order } = this.store;
    const ts = order.timeOf(tuple);
    const size = histories.size(history);
    const end = this.rankOf(history, tuple);
    if (end === 0 || order.timeOf(histories.tuples[histories.start(history) + end - 1] ?? 0) <= ts - span) return 0;
    if (size > longestShort) return end - histories.rank(history, ts - span, Number.POSITIVE_INFINITY);
    const times = this.timesOf(history);
    let first = end - 1;
    while (first > 0 && (times[first - 1] ?? 0) > ts - span) first--;
    return end - first;
  }

  /** No selection of the tuples that `countBefore` counts has a higher sum, but for rounding. Infinity if they are many. */
  highestSumBefore(history: History, tuple: Tuple, span: number, { of, columns }: Measure): number {
    const count = this.countBefore(history, tuple, span);
    if (count > longestShort) return Number.POSITIVE_INFINITY;
    const { tuples } = this.histories;
    const end = this.histories.start(history) + this.rankOf(history, tuple);
    if (count > 2) for (const { data } of columns) prefetch(data, tuples, end - count, end);
    let sum = 0;
    for (let at = end - count; at < end; at++) {
      const value = of(tuples[at] ?? 0);
      if (typeof value === "number" && value > 0) sum += value;
    }
    return sum;
  }

  /** Those of a short history, side by side. They are read once for each event, however many queries ask. */
  timesOf(history: History): Float64Array {
    const { times, histories, store } = this;
    if (this.timed === history && this.timedAt === store.version) return times;
    this.timed = history;
    this.timedAt = store.version;
    const { tuples } = histories;
    const { data } = store.order.times;
    const start = histories.start(history);
    for (let at = histories.size(history) - 1; at >= 0; at--) times[at] = data[tuples[start + at] ?? 0] ?? 0;
    return times;
  }

  /** Whether some tuple of the history comes after the tuple. */
  hasAfter(history: History, tuple: Tuple): boolean {
    const { order } = this.store;
    const last = this.histories.last(history);
    return last !== tuple && order.precedes(tuple, order.timeOf(last), order.arrivalOf(last));
  }

  /** Costs a visit to each key. */
  longest(): History {
    const { histories } = this;
    let longest = 0;
    for (let history = 1; history < this.keys.top; history++) {
      if (histories.size(history) > histories.size(longest)) longest = history;
    }
    return longest;
  }

  /** How many tuples of the history come before the tuple, which need not be in it. */
  private rankOf(history: History, tuple: Tuple): number {
    const { histories } = this;
    const { order } = this.store;
    if (histories.last(history) === tuple) return histories.size(history) - 1;
    return histories.rank(history, order.timeOf(tuple), order.arrivalOf(tuple));
  }

  /** A list goes once keeping it up to date has cost more than making it again would. */
  private addToLists(history: History, tuple: Tuple): void {
    const lists = this.lists.get(history);
    if (lists === undefined) return;
    const mostUnused = 2 * this.histories.size(history) + 64;
    let hasUnused = false;
    for (const list of lists) {
      list.offer(tuple);
      if (++list.unused > mostUnused) hasUnused = true;
    }
    if (hasUnused) this.dropUnused(history, mostUnused);
  }

  private dropUnused(history: History, mostUnused: number): void {
    const used = this.listsOf(history).filter(({ unused }) => unused <= mostUnused);
    if (used.length > 0) this.lists.set(history, used);
    else this.lists.delete(history);
  }

  private countFlagged(history: History, change: number): void {
    const count = (this.flagged.get(history) ?? 0) + change;
    if (count === 0) this.flagged.delete(history);
    else this.flagged.set(history, count);
  }
}
