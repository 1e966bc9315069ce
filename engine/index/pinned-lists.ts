/**
 * The lists of a step as one reading sees them: copies of tuple numbers, which no writer touches.
 * Keeps the list of each long history that the reading has asked for, and those of the last few short ones.
 */
import type { History } from "../store/histories.ts";
import type { Tuple } from "../store/tuple.ts";
import { OrderedList } from "./list.ts";
import { type ListSource, longestShort, type Selection } from "./selection.ts";

export interface Visibility {
  /** It sees no earlier time. */
  readonly floor: number;
  sees(tuple: Tuple): boolean;
}

const mostShort = 1024;
const tuplesBetweenPauses = 2048;
const nothingVisible: Visibility = { floor: Number.POSITIVE_INFINITY, sees: () => false };

export class PinnedLists implements ListSource {
  private visibility = nothingVisible;
  private readonly long = new Map<History, OrderedList>();
  private readonly short = new Map<History, OrderedList>();

  constructor(readonly selection: Selection) {}

  /** Forgets what the last reading saw. */
  reset(visibility = nothingVisible): void {
    this.visibility = visibility;
    this.long.clear();
    this.short.clear();
  }

  /** Makes the lists of the long histories of some tuples beforehand, since a scan cannot pause to. */
  *prepare(tuples: readonly Tuple[]): Generator<undefined, void> {
    const { index } = this.selection;
    for (const tuple of tuples) {
      const history = index.of(tuple);
      if (index.histories.size(history) > longestShort && !this.long.has(history))
        yield* this.build(history, this.long);
    }
  }

  list(history: History): OrderedList {
    const known = this.long.get(history) ?? this.short.get(history);
    if (known !== undefined) return known;
    if (this.short.size === mostShort) this.short.clear();
    const building = this.build(
      history,
      this.selection.index.histories.size(history) > longestShort ? this.long : this.short,
    );
    for (let step = building.next(); ; step = building.next()) if (step.done) return step.value;
  }

  touch(tuple: Tuple): void {
    const history = this.selection.index.of(tuple);
    this.long.get(history)?.touch(tuple);
  }

  private *build(history: History, lists: Map<History, OrderedList>): Generator<undefined, OrderedList> {
    const { selection, visibility } = this;
    const { histories } = selection.index;
    const start = histories.start(history);
    const first = start + histories.rank(history, visibility.floor, Number.NEGATIVE_INFINITY);
    const end = start + histories.size(history);
    // A writer may move the history during a pause.
    const isLong = end - first > tuplesBetweenPauses;
    const tuples = isLong ? histories.tuples.slice(first, end) : histories.tuples.subarray(first, end);
    const list = new OrderedList(selection.sorting);
    for (let at = 0; at < tuples.length; at++) {
      const tuple = tuples[at] ?? 0;
      if (visibility.sees(tuple) && selection.fits(tuple)) list.insert(tuple);
      if (isLong && at % tuplesBetweenPauses === 0) yield;
    }
    lists.set(history, list);
    return list;
  }
}
