export interface PatternLimits {
  /** The size of a pattern as compact JSON. */
  readonly maxPatternBytes: number;
  /** How deeply an expression may nest. At most `highestExpressionDepth`. */
  readonly maxExpressionDepth: number;
}

export const defaultPatternLimits: PatternLimits = { maxPatternBytes: 256 * 1024, maxExpressionDepth: 100 };

/** Parsing and compiling recurse once for each level, and must stay well inside the stack. */
export const highestExpressionDepth = 400;
