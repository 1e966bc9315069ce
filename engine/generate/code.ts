/**
 * The source of one query's functions. In all of them `t3` is the tuple bound to step 3, `e3` its event once it has
 * been needed, `s3` the members of set step 3, and `work` the `Visits` that the scans are charged to.
 */
import type { Mark } from "../index/mark.ts";
import { Measure } from "../index/summary.ts";
import { type Layout, timeColumn } from "../plan/layout.ts";
import type { Plan } from "../plan/plan.ts";
import { endOf } from "../plan/span.ts";
import { filtersOf, keyTestsOf, requirementsOf } from "../plan/tests.ts";
import type { Formula, Term, Total } from "../query.ts";
import { pageBits } from "../store/tuple.ts";
import { historyOf } from "./history.ts";
import { TupleCode } from "./tuple-code.ts";

export class Code extends TupleCode {
  readonly plan: Plan;
  private namesMade = 0;

  constructor(readonly layout: Layout) {
    super(layout.lease);
    this.plan = layout.plan;
  }

  fresh(stem: string): string {
    return `${stem}_${this.namesMade++}`;
  }

  /** The code for `time + span`. */
  endOf(time: string, span: number): string {
    return `${this.constant(endOf, "adds a span to a time")}(${time}, ${span})`;
  }

  mark(mark: Mark): string {
    return this.constant(mark, "marks of dead ends");
  }

  term(term: Term): string {
    return this.column(term.step, this.layout.column(term));
  }

  column(step: number, column: number): string {
    if (column === timeColumn) return `ts(t${step})`;
    return this.read(this.layout.readingAt(column), this.layout.typesOf(step), `t${step}`);
  }

  /** Calls a formula. `setName` gives the name that holds the members of a set step. */
  apply(formula: Formula<unknown>, setName = (step: number): string => `s${step}`): string {
    return this.call(formula, (input) => {
      if (input.kind === "table") return this.input(input, [], "");
      const { step } = input;
      if (input.kind === "total") return `${setName(step)}.${this.total(step, input.total)}`;
      return input.kind === "event" ? eventOf(step) : this.input(input, this.layout.typesOf(step), `t${step}`);
    });
  }

  /** Whether a tuple, of any type, can fill the step. */
  fits(step: number, tuple: string): string {
    const { plan, layout } = this;
    const { store } = this.lease.pool;
    const types = layout.typesOf(step);
    const owner = `${this.constant(store.pages.owners, "the type of each page")}[${tuple} >> ${pageBits}]`;
    const isOfType = types.map((type) => `${owner} === ${this.constant(store.relation(type), `the type ${type}`)}`);
    const tests = [...filtersOf(plan, step), ...keyTestsOf(plan, step), ...requirementsOf(plan, step)];
    return `((${isOfType.join(" || ")}) && ${this.passes(tests, types, tuple)})`;
  }

  /** False if no tuple of the `others` comes after a tuple of `step` and has its `by` values. */
  hasLater(step: number, tuple: string, ...others: number[]): string {
    if (this.plan.query.by.length === 0)
      return `ts(${tuple}) < ${this.constant(this.lease.pool.store, "the store")}.latest`;
    const tests = others.map((other) => {
      const { index, history } = historyOf(this, this.plan, { step: other, keys: [], anchors: [step] }, () => tuple);
      return `${this.constant(index)}.hasAfter(${history}, ${tuple})`;
    });
    return `(${[...new Set(tests)].join(" || ")})`;
  }

  private total(step: number, total: Total): string {
    if (total.kind === "size") return "size";
    const types = this.layout.typesOf(step);
    switch (total.kind) {
      case "list":
        return `list(${this.constant(this.lease.reader(total.of, types), total.of.text)}, ${total.limit})`;
      case "first":
      case "last": {
        const read = this.lease.reader(total.of, types);
        const has = new Measure((tuple) => (read(tuple) === null ? null : 0));
        return `${total.kind}(${this.constant(has, `whether there is ${total.of.text}`)}, ${this.constant(read, total.of.text)})`;
      }
      default: {
        const measure = this.constant(this.layout.totalMeasure(step, total.kind, total.of), total.of.text);
        return `${total.kind}(${measure}${total.kind === "percentile" ? `, ${total.fraction}` : ""})`;
      }
    }
  }
}

/** To come with each tuple that is bound. Its event may be on disk, so it is read only if a row needs it. */
export function eventSlot(step: number): string {
  return `let e${step};`;
}

export function eventOf(step: number): string {
  return `(e${step} ??= event(t${step}))`;
}

export function guarded(conditions: readonly string[], body: string): string {
  const needed = conditions.filter((condition) => condition !== "true");
  return needed.length === 0 ? body : `if (${needed.join(" && ")}) {\n${body}\n}`;
}

export function extremeOf(which: "min" | "max", values: readonly string[]): string {
  if (values.length === 0) return which === "min" ? "Infinity" : "-Infinity";
  return values.length === 1 ? values.join("") : `Math.${which}(${values.join(", ")})`;
}

/** Steps from the thirtieth on share one bit. */
export const stepsWithOwnBit = 29;

export function bitOf(step: number): number {
  return 1 << Math.min(step, stepsWithOwnBit);
}
