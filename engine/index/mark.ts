/**
 * A note on a tuple that it is a dead end from some threshold on, which lets scans skip it, and whole subtrees of its
 * like. Thresholds follow the clock, so a mark needs no upkeep when events expire. A mark is only ever a shortcut:
 * forgetting one changes no result.
 */

import type { Partition } from "./partition.ts";
import type { StepIndex } from "./step-index.ts";
import type { Measure } from "./summary.ts";
import type { Tuple } from "./tuple.ts";

export class Mark {
  /** The indexes whose scans sieve on this mark. */
  readonly indexes: StepIndex[] = [];
  /** Its bit in `Partition.marked`, which it may share. */
  readonly bit: number;

  constructor(
    readonly slot: number,
    /** The mark, or the highest threshold that an unmarked tuple could meet. */
    readonly reach: Measure,
    /** The mark, or null. */
    readonly written: Measure,
  ) {
    this.bit = 1 << (slot % 30);
  }

  set(tuple: Tuple, threshold: number | undefined): void {
    tuple.marks ??= new Array(this.slot + 1);
    tuple.marks[this.slot] = threshold;
    tuple.partition.marked |= this.bit;
    for (const index of this.indexes) index.touch(tuple);
  }
}

/** Costs a visit to each tuple of the partition. */
export function forgetMarks(partition: Partition, indexes: readonly StepIndex[]): void {
  partition.marked = 0;
  for (const index of indexes) {
    for (const list of index.listsIn(partition)) {
      list.each(0, list.size, (tuple) => {
        tuple.marks = undefined;
      });
      list.touch();
    }
  }
}
