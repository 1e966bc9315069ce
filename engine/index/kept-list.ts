/** A list that follows its history: it is told of each tuple that comes and goes. */
import type { History } from "../store/histories.ts";
import type { Tuple } from "../store/tuple.ts";
import { OrderedList } from "./list.ts";
import type { Selection } from "./selection.ts";
import type { View } from "./view.ts";

export class KeptList {
  readonly list: OrderedList;
  /** How many tuples its history has gained since a walk last asked for it. */
  unused = 0;
  /** The store's version when a walk last asked for it. */
  version = -1;

  constructor(
    readonly selection: Selection,
    /** It has no tuple that arrived earlier. */
    readonly since: number,
    /** Set if it leaves out what this view hides, and so is not shared. */
    readonly owner: View | undefined,
    /** It has no tuple of an earlier time. */
    public floor: number,
  ) {
    this.list = new OrderedList(selection.sorting);
  }

  /** Takes the tuple if it belongs. */
  offer(tuple: Tuple): void {
    const { selection } = this;
    if (!selection.fits(tuple) || selection.store.order.timeOf(tuple) < this.floor) return;
    if (selection.isVisible(tuple, this.since, this.owner)) this.list.insert(tuple);
  }

  /** Does nothing if the tuple is not there. */
  remove(tuple: Tuple): void {
    if (this.selection.store.order.timeOf(tuple) >= this.floor) this.list.remove(tuple);
  }

  raiseFloor(history: History, floor: number): void {
    const { histories } = this.selection.index;
    const start = histories.start(history);
    const end = start + histories.rank(history, floor, Number.NEGATIVE_INFINITY);
    for (let at = start + histories.rank(history, this.floor, Number.NEGATIVE_INFINITY); at < end; at++) {
      this.list.remove(histories.tuples[at] ?? 0);
    }
    this.floor = floor;
  }
}
