/**
 * The source of one representation's functions. In all of them `t3` is the tuple bound to step 3, `e3` its event,
 * `s3` the members of set step 3, `p` their partition, and `work` the `Work` that the scans are charged to.
 */
import { timeColumn } from "../index/tuple.ts";
import type { Layout } from "../plan/layout.ts";
import type { Plan } from "../plan/plan.ts";
import { endOf } from "../plan/span.ts";
import type { Formula, Term } from "../query.ts";
import { Source } from "./source.ts";

export class Code extends Source {
  readonly plan: Plan;
  private namesMade = 0;

  constructor(readonly layout: Layout) {
    super();
    this.plan = layout.plan;
  }

  fresh(stem: string): string {
    return `${stem}_${this.namesMade++}`;
  }

  /** The code for `time + span`. */
  endOf(time: string, span: number): string {
    return `${this.constant(endOf)}(${time}, ${span})`;
  }

  term(term: Term): string {
    return columnOf(term.step, this.layout.column(term));
  }

  /** Calls a formula. `sets` are the set steps that stand for their members, each with the name that holds them. */
  apply(formula: Formula<unknown>, sets: (step: number) => string | undefined = () => undefined): string {
    const inputs = formula.steps.map((step) => sets(step) ?? `e${step}`);
    return `${this.constant(formula.evaluate)}(${inputs.join(", ")})`;
  }

  /** The usual names of the sets, for `apply`. */
  readonly setName = (step: number): string | undefined => (this.plan.singles.includes(step) ? undefined : `s${step}`);
}

export function columnOf(step: number, column: number): string {
  return column === timeColumn ? `t${step}.ts` : `t${step}.values[${column}]`;
}

/** For a tuple that no scan has bound. */
export function eventOf(step: number): string {
  return `const e${step} = t${step}.event;`;
}

export function guarded(conditions: readonly string[], body: string): string {
  return conditions.length === 0 ? body : `if (${conditions.join(" && ")}) {\n${body}\n}`;
}

export function extremeOf(which: "min" | "max", values: readonly string[]): string {
  if (values.length === 0) return which === "min" ? "Infinity" : "-Infinity";
  return values.length === 1 ? values.join("") : `Math.${which}(${values.join(", ")})`;
}

export function maskOf(steps: Iterable<number>): number {
  return [...steps].reduce((mask, step) => mask | (1 << step), 0);
}
