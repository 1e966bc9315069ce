import type { Event, Formula } from "../../engine/query.ts";
import { compilePattern } from "../compile.ts";
import { PatternError, type PatternFault } from "../errors.ts";
import type { PatternLimits } from "../limits.ts";

/** A formula's result if every step has this event. */
export function applyTo<Result>({ inputs, evaluate }: Formula<Result>, event: Event): Result {
  return evaluate(
    ...inputs.map((input) => {
      if (input.kind === "field") return input.field.read(event);
      return input.kind === "time" ? event.ts : input.kind === "event" ? event : undefined;
    }),
  );
}

/** Whether an event with these fields passes the filters of a step with this `where`. */
export function filtered(where: string, limits: Partial<PatternLimits> = {}): (fields?: object) => boolean {
  const { steps } = compilePattern({ sequence: [{ as: "e", type: "t", where }] }, limits).query;
  const filters = steps.flatMap((step) => step.filters);
  return (fields) => filters.every((filter) => applyTo(filter, { type: "t", ts: 0, ...fields }));
}

/** The compiled value of an expression on an event with these fields. They are bare, or else those of the step `e`. */
export function compiled(text: string): (fields?: object) => unknown {
  const steps = /\be\./.test(text) ? { sequence: [{ as: "e", type: "t" }] } : { on: "t" };
  const { output } = compilePattern({ ...steps, select: { value: text } }).query;
  return (fields) => applyTo(output, { type: "t", ts: 0, ...fields }).value;
}

/** Why a pattern is refused. Throws if it is not. */
export function faultsOf(definition: unknown): readonly PatternFault[] {
  try {
    compilePattern(definition);
  } catch (error) {
    if (error instanceof PatternError) return error.errors;
    throw error;
  }
  throw new Error(`${JSON.stringify(definition)} is accepted.`);
}
