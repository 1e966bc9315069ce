/**
 * A note on a tuple that it is a dead end from some threshold on, which lets scans skip it, and whole subtrees of its
 * like. Thresholds follow the clock, so a mark needs no upkeep when events expire. A mark is only ever a shortcut:
 * forgetting all marks changes no result.
 * Keeps about 70 bytes for each marked tuple that its query can still reach, and nothing for the others.
 */
import type { EventOrder } from "../store/event-order.ts";
import type { Tuple } from "../store/tuple.ts";
import type { ListSource } from "./selection.ts";
import { Measure } from "./summary.ts";
import type { View } from "./view.ts";

/** An entry is a tuple, its arrival, which tells it from a later one of that number, and its threshold or NaN. */
const stride = 3;
const fewestEntries = 32;

export class Mark {
  /** The lists whose scans filter on this mark. */
  readonly sources: ListSource[] = [];
  /** The mark, or the highest threshold that an unmarked tuple could meet. */
  readonly reach: Measure;
  /** The mark, or null. */
  readonly written: Measure;
  /** 0 if no tuple is marked. */
  size = 0;
  private entries = new Float64Array(stride);
  private mask = 0;

  constructor(
    private readonly order: EventOrder,
    private readonly view: View,
    unmarked: (tuple: Tuple) => number,
    /** Hears when the first tuple is marked. */
    private readonly onFirst: () => void,
  ) {
    this.reach = new Measure((tuple) => this.get(tuple) ?? unmarked(tuple));
    this.written = new Measure((tuple) => this.get(tuple));
  }

  /** NaN lifts the mark. */
  set(tuple: Tuple, threshold: number): void {
    if (2 * this.size >= this.mask) this.rebuild();
    this.put(tuple, this.order.arrivalOf(tuple), threshold);
    for (const source of this.sources) source.touch(tuple);
  }

  clear(): void {
    if (this.size === 0) return;
    this.size = 0;
    this.mask = 0;
    this.entries = new Float64Array(stride);
    this.reach.generation++;
    this.written.generation++;
  }

  private get(tuple: Tuple): number | null {
    if (this.size === 0) return null;
    const { entries } = this;
    const at = this.placeOf(tuple);
    const threshold = entries[at + 2] ?? Number.NaN;
    const isIt = entries[at] === tuple && entries[at + 1] === this.order.arrivalOf(tuple);
    return isIt && !Number.isNaN(threshold) ? threshold : null;
  }

  /** Tuples with neighbouring numbers get neighbouring places, since scans read them together. */
  private placeOf(tuple: Tuple): number {
    const { entries, mask } = this;
    const scattered = Math.imul(tuple >> 4, 0x9e3779b1);
    let place = ((scattered ^ (scattered >>> 16)) + (tuple & 15)) & mask;
    while (entries[stride * place] !== tuple && entries[stride * place] !== 0) place = (place + 17) & mask;
    return stride * place;
  }

  private put(tuple: Tuple, arrival: number, threshold: number): void {
    const { entries } = this;
    const at = this.placeOf(tuple);
    if (entries[at] === 0) this.size++;
    entries[at] = tuple;
    entries[at + 1] = arrival;
    entries[at + 2] = threshold;
  }

  /** Drops the marks that no walk can reach, and leaves room for the others to double. */
  private rebuild(): void {
    const { entries: old, order } = this;
    const { floor } = this.view;
    const kept: number[] = [];
    for (let at = 0; at < old.length; at += stride) {
      const tuple = old[at] ?? 0;
      const isThere = tuple !== 0 && old[at + 1] === order.arrivalOf(tuple) && order.timeOf(tuple) >= floor;
      if (isThere && !Number.isNaN(old[at + 2])) kept.push(at);
    }
    if (this.size === 0) this.onFirst();
    this.mask = 2 ** Math.ceil(Math.log2(Math.max(3 * kept.length, fewestEntries))) - 1;
    this.entries = new Float64Array(stride * (this.mask + 1));
    this.size = 0;
    for (const at of kept) this.put(old[at] ?? 0, old[at + 1] ?? 0, old[at + 2] ?? 0);
  }
}
