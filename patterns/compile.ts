import { outlineOf } from "../engine/plan/describe.ts";
import type { CompiledPattern } from "./compiled.ts";
import { fieldUsesOf, keyFieldsOf } from "./field-uses.ts";
import { defaultPatternLimits, highestExpressionDepth, type PatternLimits } from "./limits.ts";
import { place } from "./placement.ts";
import { planOf } from "./plan.ts";
import { queryOf } from "./query.ts";
import { resolve } from "./resolve.ts";
import { assertShape } from "./shape.ts";
import { spreadOf } from "./spread.ts";
import { coldWarningOf, warningsOf } from "./warnings.ts";

/** Throws a `PatternError` unless `definition` is a valid pattern within the limits. */
export function compilePattern(definition: unknown, limits: Partial<PatternLimits> = {}): CompiledPattern {
  assertShape(definition, limits.maxPatternBytes ?? defaultPatternLimits.maxPatternBytes);
  const depth = Math.min(limits.maxExpressionDepth ?? defaultPatternLimits.maxExpressionDepth, highestExpressionDepth);
  const pattern = place(resolve(definition, depth));
  const query = queryOf(pattern);
  const spread = spreadOf(pattern);
  const outline = outlineOf(query);
  return {
    definition,
    query,
    plan: planOf(pattern, query, outline, spread),
    warnings: warningsOf(pattern),
    coldWarning: coldWarningOf(pattern),
    types: pattern.types,
    fields: fieldUsesOf(pattern),
    keyFields: keyFieldsOf(pattern),
    tables: pattern.tableUses.map(({ name }) => name),
    tableUses: pattern.tableUses,
    spread,
    steps: pattern.steps.flatMap(({ name, position, pick }) => (pick ? [] : [{ name, position }])),
    retention: outline.retention,
    hasDeadline: outline.hasDeadline,
  };
}
