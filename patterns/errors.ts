import type { PatternLimits } from "./limits.ts";

export interface PatternFault {
  /** A JSON pointer into the pattern. Empty for the pattern as a whole. */
  readonly path: string;
  readonly message: string;
  /** For a fault in an expression: where, counting from 1. The message says it too. */
  readonly column?: number;
}

const mostFaults = 20;

/** A pattern that cannot be run, with every fault found in it. */
export class PatternError extends Error {
  override readonly name = "PatternError";
  readonly errors: readonly PatternFault[];

  constructor(
    errors: readonly PatternFault[],
    /** Set if the pattern is refused for passing this limit. */
    readonly limit?: keyof PatternLimits,
  ) {
    const shown = errors.slice(0, mostFaults);
    super(shown.map(({ path, message }) => (path === "" ? message : `${path}: ${message}`)).join("\n"));
    this.errors = shown;
  }
}

/** A fault in the text of one expression. */
export class ExpressionError extends Error {
  override readonly name = "ExpressionError";

  constructor(
    problem: string,
    readonly column: number,
    /** Further sentences, each with a space before it. */
    hint = "",
    readonly limit?: keyof PatternLimits,
  ) {
    super(`${problem} at column ${column}.${hint}`);
  }
}

export function pointer(path: readonly PropertyKey[]): string {
  return path.map((part) => `/${String(part).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}

/** Users' text as a message shows it: quoted, on one line, and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
