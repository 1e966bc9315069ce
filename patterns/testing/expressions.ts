import { compilePattern } from "../compile.ts";
import { PatternError, type PatternFault } from "../errors.ts";

/** The compiled value of an expression over the step `e`, whose event has these fields. */
export function compiled(text: string): (fields?: object) => unknown {
  const { output } = compilePattern({ sequence: [{ as: "e", type: "t" }], select: { value: text } }).query;
  return (fields) => output.evaluate({ type: "t", ts: 0, ...fields }).value;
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
