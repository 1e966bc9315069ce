/**
 * Finds the tuples that give the same columns to a row as another of their step does. Only a row with such a tuple can
 * equal another row, so all other rows can be pushed as they are found, with no hashing.
 * Keeps a fingerprint for each tuple and step that it has read. A tuple stays noted when its like has gone, which is safe.
 */
import type { Event, Query } from "../query.ts";
import type { Store } from "../store/store.ts";
import type { Tuple } from "../store/tuple.ts";
import { fingerprintOf } from "./row-bag.ts";

/** With more events than this in reach, the fingerprints would take too much memory, and rows are hashed. */
export const mostFingerprinted = 2 ** 18;

interface Projected {
  readonly types: readonly string[];
  readonly columns: readonly ((event: Event) => unknown)[];
  readonly holders: Map<string, Tuple>;
}

export class EqualRows {
  /** By tuple: 1 if another may give the same columns. */
  mayRepeat = new Uint8Array(0);
  /** How many tuples it has read. */
  size = 0;
  private readonly steps: readonly Projected[];

  constructor(
    { output: { steps, columns = [] }, steps: all }: Query,
    private readonly store: Store,
  ) {
    this.steps = steps.map((step, at) => ({
      types: all[step]?.types ?? [],
      columns: columns[at] ?? [],
      holders: new Map(),
    }));
  }

  /** It must be given every tuple that a row can have. */
  add(tuple: Tuple): void {
    if (tuple >= this.mayRepeat.length) {
      const old = this.mayRepeat;
      this.mayRepeat = new Uint8Array(2 * this.store.pages.capacity);
      this.mayRepeat.set(old);
    }
    const event = this.store.eventOf(tuple);
    this.mayRepeat[tuple] = 0;
    this.size++;
    for (const { types, columns, holders } of this.steps) {
      if (!types.includes(event.type)) continue;
      const fingerprint = columns.map((read) => fingerprintOf(read(event))).join("");
      const known = holders.get(fingerprint);
      if (known === undefined) holders.set(fingerprint, tuple);
      else this.mayRepeat[known] = this.mayRepeat[tuple] = 1;
    }
  }
}
