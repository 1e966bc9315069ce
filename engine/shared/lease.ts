/**
 * One query's hold on what is shared. Each method finds the thing that does the same work for another query, or makes
 * it, so the cost of many queries follows their distinct fields, keys, filters and totals. `release` lets go of it all.
 */
import type { EventValue } from "../dispatch.ts";
import { type Test, TupleCode } from "../generate/tuple-code.ts";
import { KeyIndex } from "../index/key-index.ts";
import { Sorting } from "../index/sorting.ts";
import { StepIndex } from "../index/step-index.ts";
import { type Depth, Measure } from "../index/summary.ts";
import type { Field, Reading } from "../query.ts";
import { FieldColumn } from "../store/field-column.ts";
import type { Attachment, Projection } from "../store/relation.ts";
import type { Tuple } from "../store/tuple.ts";
import type { Cell } from "./cells.ts";
import type { Pool } from "./pool.ts";

export type Types = readonly string[];

const nameOf = (...parts: unknown[]): string => JSON.stringify(parts);
const signaturesOf = (some: readonly { signature: string }[]): string[] => some.map(({ signature }) => signature);

export class Lease {
  private readonly releases: (() => void)[] = [];
  private readonly attachments = new Set<Attachment>();

  constructor(readonly pool: Pool) {}

  get attached(): Attachment[] {
    return [...this.attachments];
  }

  /** Fills the columns and indexes that are new. */
  catchUp(): Generator<undefined, void> {
    return this.pool.projections.catchUp(this.attached);
  }

  release(): void {
    for (const release of this.releases.splice(0).reverse()) release();
    this.attachments.clear();
  }

  onRelease(release: () => void): void {
    this.releases.push(release);
  }

  column(field: Field, types: Types): FieldColumn {
    const { columns, store } = this.pool;
    const column = columns.acquire(field.name, () => new FieldColumn(field, store.dictionary), this.releases);
    this.attach(column, types);
    return column;
  }

  /** A reading as a function of a tuple. */
  reader<Value>(reading: Reading<Value>, types: Types): (tuple: Tuple) => Value {
    const code = new TupleCode(this);
    return code.compileFunction("t", code.read(reading, types, "t"));
  }

  /** Measures with different `uses` are kept apart. */
  measure(reading: Reading, types: Types, depth: Depth, use = ""): Measure {
    const columns = this.needs([reading], types);
    const make = (): Measure => new Measure(this.reader(reading, types), depth, columns);
    return this.pool.measures.acquire(nameOf(reading.signature, depth, use), make, this.releases);
  }

  /** `parts` must be sorted by their signatures. */
  keyIndex(types: Types, parts: readonly Reading[]): KeyIndex {
    const make = (): KeyIndex => {
      const code = new TupleCode(this);
      const enterKey = code.enterKey(
        "keys",
        parts.map((reading) => ({ reading, types, tuple: "t" })),
      );
      const described = parts.map((part) => ({ text: part.text, of: this.reader(part, types) }));
      return new KeyIndex(this.pool.store, types, described, code.compileFunction("keys, t", enterKey));
    };
    this.needs(parts, types);
    const index = this.pool.keyIndexes.acquire(nameOf(types.toSorted(), signaturesOf(parts)), make, this.releases);
    this.attach(index, types);
    return index;
  }

  /** Whether a tuple of the types passes all the tests. */
  test(tests: readonly Test[], types: Types): (tuple: Tuple) => boolean {
    this.needs(
      tests.flatMap(({ readings }) => readings),
      types,
    );
    const make = (): ((tuple: Tuple) => boolean) => {
      const code = new TupleCode(this);
      return code.compileFunction("t", code.passes(tests, types, "t"));
    };
    return this.pool.tests.acquire(nameOf(signaturesOf(tests).sort()), make, this.releases);
  }

  /** A list by value is shared only by queries with the same `retention`. */
  stepIndex(
    types: Types,
    key: readonly Reading[],
    tests: readonly Test[],
    sort: Reading | undefined,
    retention: number,
  ): StepIndex {
    const index = this.keyIndex(types, key);
    const fits = this.test(tests, types);
    if (sort) this.needs([sort], types);
    const make = (): StepIndex => {
      const { store, byTime } = this.pool;
      const sorting = sort ? new Sorting(store.order, this.reader(sort, types)) : byTime;
      return new StepIndex(store, index, sorting, fits, new TupleCode(this).compileCollect(tests, types));
    };
    const order = sort && [sort.signature, String(retention)];
    const name = nameOf(types.toSorted(), signaturesOf(key), signaturesOf(tests).sort(), order);
    return this.pool.stepIndexes.acquire(name, make, this.releases);
  }

  /** `write` gives the code of a number for the tuple `t`. It must take whatever that code reads, each time. */
  value(name: readonly unknown[], write: (code: TupleCode) => string): EventValue {
    const code = new TupleCode(this);
    const body = write(code);
    return this.pool.values.acquire(nameOf(...name), () => code.compileFunction("t", body), this.releases);
  }

  /** Counts the events of the types that pass the tests. */
  counter(tests: readonly Test[], types: Types): Cell {
    const { counters, cells } = this.pool;
    return counters.acquire(nameOf(types.toSorted(), signaturesOf(tests).sort()), () => cells.take(), this.releases);
  }

  private needs(readings: readonly Reading<unknown>[], types: Types): FieldColumn[] {
    const inputs = readings.flatMap((reading) => reading.inputs);
    return [...new Set(inputs.flatMap((input) => (input.kind === "field" ? this.column(input.field, types) : [])))];
  }

  private attach(projection: Projection, types: Types): void {
    const { projections, store } = this.pool;
    for (const type of types) {
      const attachment = projections.attach(store.relation(type), projection);
      this.attachments.add(attachment);
      this.releases.push(() => projections.detach(attachment));
    }
  }
}
