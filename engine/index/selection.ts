/** The tuples that a step can take from the histories of an index, and the order that a scan wants them in. */
import type { History } from "../store/histories.ts";
import type { Store } from "../store/store.ts";
import { flags, type Tuple } from "../store/tuple.ts";
import type { KeyIndex } from "./key-index.ts";
import type { OrderedList } from "./list.ts";
import type { Sorting } from "./sorting.ts";
import type { View } from "./view.ts";

/** A history up to this length is quicker to scan than to keep lists for. It must fit one leaf. */
export const longestShort = 64;

/** Writes the tuples of `source`, from `start` up to `end`, that fit, to the start of `target`. Returns how many. */
export type Collect = (source: Int32Array, start: number, end: number, target: Tuple[]) => number;

export interface Selection {
  readonly store: Store;
  readonly index: KeyIndex;
  readonly sorting: Sorting;
  readonly fits: (tuple: Tuple) => boolean;
  readonly collect: Collect;
  isVisible(tuple: Tuple, since: number, owner: View | undefined): boolean;
}

/** What a walk asks for the tuples of a step. */
export interface ListSource {
  /** It may leave out the tuples before the time `earliest`. Valid until the store's next write. */
  list(history: History, view: View, earliest: number): OrderedList;
  /** To be called when a mark on the tuple has changed. */
  touch(tuple: Tuple): void;
}

export function isVisible(store: Store, tuple: Tuple, since: number, owner: View | undefined): boolean {
  const flagged = store.flagsOf(tuple);
  if (flagged === 0 && since === 0) return true;
  const arrival = store.order.arrivalOf(tuple);
  return arrival >= since && (flagged & flags.removed) === 0 && owner?.hidden.has(arrival) !== true;
}
