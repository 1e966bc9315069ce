/** All that the queries of one engine share, beside the store. A query takes its part through a `Lease`. */
import type { EventValue } from "../dispatch.ts";
import type { KeyIndex } from "../index/key-index.ts";
import { Sorting } from "../index/sorting.ts";
import type { StepIndex } from "../index/step-index.ts";
import { Measure } from "../index/summary.ts";
import type { FieldColumn } from "../store/field-column.ts";
import type { Store } from "../store/store.ts";
import type { Tuple } from "../store/tuple.ts";
import { type Cell, Cells } from "./cells.ts";
import type { Projections } from "./projections.ts";
import { Registry } from "./registry.ts";

export class Pool {
  readonly cells = new Cells();
  readonly columns = new Registry<FieldColumn>();
  readonly keyIndexes = new Registry<KeyIndex>((index) => index.close());
  readonly stepIndexes = new Registry<StepIndex>((one) => one.index.dropLists(({ selection }) => selection === one));
  readonly measures = new Registry<Measure>((measure) => {
    measure.isClosed = true;
  });
  readonly tests = new Registry<(tuple: Tuple) => boolean>();
  readonly values = new Registry<EventValue>();
  readonly counters = new Registry<Cell>((cell) => this.cells.giveBack(cell));
  readonly byTime: Sorting;
  readonly timeMeasure: Measure;

  constructor(
    readonly store: Store,
    readonly projections: Projections,
    /** What a formula gets for an input that names a table. */
    readonly table: (name: string) => unknown,
  ) {
    this.byTime = new Sorting(store.order);
    this.timeMeasure = new Measure((tuple) => store.order.timeOf(tuple));
  }

  /** Outside the heap. */
  get bytes(): number {
    const { pages, dictionary } = this.store;
    let bytes = dictionary.bytes;
    for (const some of [pages.columns, this.columns.values(), this.keyIndexes.values()]) {
      for (const one of some) bytes += one.bytes;
    }
    return bytes;
  }
}
