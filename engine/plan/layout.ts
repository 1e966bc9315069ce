/**
 * What one query's code refers to: its part of the shared columns, indexes and measures, and marks of its own.
 * Each is taken when the code for a scan first asks for it, so no index exists that nothing reads.
 */
import { Mark } from "../index/mark.ts";
import type { ListSource } from "../index/selection.ts";
import type { Sorting } from "../index/sorting.ts";
import type { StepIndex } from "../index/step-index.ts";
import type { Depth, Measure } from "../index/summary.ts";
import type { View } from "../index/view.ts";
import { present } from "../present.ts";
import type { Reading, Term, Total } from "../query.ts";
import type { Lease, Types } from "../shared/lease.ts";
import type { EventOrder } from "../store/event-order.ts";
import type { Tuple } from "../store/tuple.ts";
import type { Plan } from "./plan.ts";
import { filtersOf, keyTestsOf, requirementsOf } from "./tests.ts";

/** The column that holds a tuple's time. The others are the query's terms, numbered. */
export const timeColumn = -1;

export interface StepMark {
  readonly mark: Mark;
  /** The step whose tuples carry it. */
  readonly step: number;
}

export interface LayoutOptions {
  /** Makes what a scan asks for the lists of an index. */
  readonly sourceOf: (index: StepIndex) => ListSource;
  /** Hears of a mark's first use. `inOrder`: even an event that comes after all others can lift it. */
  readonly onMarked: (inOrder: boolean) => void;
}

const depthOf: Partial<Record<Total["kind"], Depth>> = { sum: "sum", stddev: "spread", distinct: "distinct" };
let layoutsMade = 0;

export class Layout {
  readonly order: EventOrder;
  readonly byTime: Sorting;
  private readonly terms: Reading[] = [];
  private readonly sources = new Map<StepIndex, ListSource>();
  private readonly marksByName = new Map<string, StepMark>();
  private readonly number = layoutsMade++;

  constructor(
    readonly plan: Plan,
    readonly lease: Lease,
    readonly view: View,
    private readonly options: LayoutOptions,
  ) {
    this.order = lease.pool.store.order;
    this.byTime = lease.pool.byTime;
  }

  get marks(): StepMark[] {
    return [...this.marksByName.values()];
  }

  typesOf(step: number): Types {
    return present(this.plan.query.steps[step]).types;
  }

  column(term: Term): number {
    if (term.field === "ts") return timeColumn;
    const known = this.terms.findIndex(({ signature }) => signature === term.signature);
    return known < 0 ? this.terms.push(term) - 1 : known;
  }

  readingAt(column: number): Reading {
    return present(this.terms[column]);
  }

  /** The tuples that fit a step, by a key and then sorted on a column. */
  lists(step: number, key: readonly Reading[], sort: number): ListSource {
    const { plan, lease } = this;
    const unkeyed = key.length === 0 ? keyTestsOf(plan, step) : [];
    const tests = [...filtersOf(plan, step), ...unkeyed, ...requirementsOf(plan, step)];
    const reading = sort === timeColumn ? undefined : this.readingAt(sort);
    const index = lease.stepIndex(this.typesOf(step), key, tests, reading, plan.retention);
    const source = this.sources.get(index) ?? this.options.sourceOf(index);
    this.sources.set(index, source);
    return source;
  }

  columnMeasure(step: number, column: number): Measure {
    if (column === timeColumn) return this.lease.pool.timeMeasure;
    return this.lease.measure(this.readingAt(column), this.typesOf(step), "extremes");
  }

  /** A value that the query sums is counted by the same measure, so that an average is one total. */
  totalMeasure(step: number, kind: Total["kind"], of: Reading): Measure {
    const { query, gaps } = this.plan;
    const formulas = [...query.conditions.filter((one) => one.kind === "check"), query.output, query.score];
    const totals = formulas
      .flatMap((one) => one?.inputs ?? [])
      .flatMap((one) => (one.kind === "total" ? one.total : []));
    const isSummed = totals.some((total) => total.kind === "sum" && total.of.signature === of.signature);
    const depth = depthOf[kind] ?? (kind === "count" && isSummed ? "sum" : "extremes");
    // A window of distinct values follows one range, so only sets that have the same range share it.
    const { place, end, inclusive, last } = present(gaps.find((gap) => gap.step === step));
    const slides = place === "leading" && this.plan.singles.length === 1;
    const range = slides ? `${end?.span} ${inclusive} ${last}` : `${this.number} ${step}`;
    return this.lease.measure(of, this.typesOf(step), depth, depth === "distinct" ? range : "");
  }

  mark(name: string, step: number, unmarked: (tuple: Tuple) => number, inOrder: boolean): Mark {
    const onFirst = (): void => this.options.onMarked(inOrder);
    const known = this.marksByName.get(name) ?? { mark: new Mark(this.order, this.view, unmarked, onFirst), step };
    this.marksByName.set(name, known);
    return known.mark;
  }
}
