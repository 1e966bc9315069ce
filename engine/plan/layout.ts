/**
 * What a representation keeps: the columns of its tuples, its indexes, and its measures and marks.
 * Each is made when the code for a scan first asks for it, so no index exists that nothing reads. Columns and indexes
 * must all be asked for before the first tuple is made.
 */
import { Mark } from "../index/mark.ts";
import type { Measures } from "../index/members.ts";
import { StepIndex } from "../index/step-index.ts";
import type { Measure } from "../index/summary.ts";
import { present, type Tuple, timeColumn, valueAt } from "../index/tuple.ts";
import type { Check, Reading, Term } from "../query.ts";
import type { Plan } from "./plan.ts";

export interface Column {
  readonly reading: Reading;
  /** The steps that read it. */
  readonly steps: Set<number>;
}

/** What an event needs, beyond a step's types and filter, to take part in any join of that step. */
export interface Requirements {
  /** The terms in each list must have a value, and the same one. */
  readonly terms: readonly (readonly Term[])[];
  readonly checks: readonly Check[];
}

function remembered<Name, Value>(known: Map<Name, Value>, name: Name, make: () => Value): Value {
  const value = known.get(name) ?? make();
  known.set(name, value);
  return value;
}

export class Layout {
  private readonly columnsByName = new Map<string, Column & { readonly position: number }>();
  private readonly indexesByName = new Map<string, StepIndex>();
  private readonly measures = new Map<string, Measure>();
  private readonly marks = new Map<string, Mark>();

  constructor(readonly plan: Plan) {}

  get columns(): Column[] {
    return [...this.columnsByName.values()];
  }

  get indexes(): StepIndex[] {
    return [...this.indexesByName.values()];
  }

  column(term: Term): number {
    if (term.field === "ts") return timeColumn;
    const make = () => ({ reading: term, steps: new Set<number>(), position: this.columnsByName.size });
    const column = remembered(this.columnsByName, term.signature, make);
    column.steps.add(term.step);
    return column.position;
  }

  /** Steps that hold the same tuples share their indexes. */
  index(step: number, keys: readonly number[], sort: number): StepIndex {
    const { terms, checks } = this.requirements(step);
    const needs = [terms.map((equal) => equal.map((term) => term.signature)).sort(), checks.map(({ text }) => text)];
    const name = JSON.stringify([this.entrance(step), needs, keys, sort]);
    const slot = () => this.indexes.filter((other) => (other.keys.length === 0) === (keys.length === 0)).length;
    return remembered(this.indexesByName, name, () => new StepIndex(1 << step, keys, sort, slot()));
  }

  /** Equal for steps with the same types and the same filter. */
  entrance(step: number): string {
    const { types, filter } = present(this.plan.query.steps[step]);
    return JSON.stringify([types.toSorted(), filter?.signature]);
  }

  requirements(step: number): Requirements {
    const { query, equals } = this.plan;
    const set = query.steps[step]?.set;
    const conditions = set?.conditions ?? query.conditions;
    const sides = conditions.flatMap((one) => (one.kind === "check" ? [] : [[one.left], [one.right]]));
    const own = [...equals, ...sides].map((equal) => equal.filter((term) => term.step === step));
    const needed = own.filter((equal) => equal.length > 1 || equal.some((term) => term.field !== "ts"));
    return {
      terms: [...new Map(needed.map((equal) => [JSON.stringify(equal.map((term) => term.signature)), equal])).values()],
      checks: conditions.flatMap((one) =>
        one.kind === "check" && !set && one.steps.every((other) => other === step) ? [one] : [],
      ),
    };
  }

  measure(name: string, summed: boolean, of: Measure["of"]): Measure {
    return remembered(this.measures, name, () => ({ id: this.measures.size, summed, of }));
  }

  columnMeasure(column: number): Measure {
    return this.measure(`column ${column}`, false, (tuple) => valueAt(tuple, column));
  }

  /**
   * Each set has measures of its own, since each slides its own window of distinct values. Once a value is summed,
   * that one measure also serves for its count and its extremes.
   */
  measuresOfSet(step: number): Measures {
    const bySignature = new Map<string, Measure>();
    return ({ signature, read }, summed) => {
      const known = bySignature.get(signature);
      if (known !== undefined && (known.summed || !summed)) return known;
      const measure = this.measure(`set ${step} ${summed} ${signature}`, summed, (tuple) => read(tuple.event));
      bySignature.set(signature, measure);
      return measure;
    };
  }

  mark(name: string, unmarked: (tuple: Tuple) => number, summed = false): Mark {
    return remembered(this.marks, name, () => {
      const slot = this.marks.size;
      return new Mark(
        slot,
        this.measure(`reach ${slot}`, summed, (tuple) => tuple.marks?.[slot] ?? unmarked(tuple)),
        this.measure(`written ${slot}`, false, (tuple) => tuple.marks?.[slot] ?? null),
      );
    });
  }
}
