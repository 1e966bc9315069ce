/** From a well-shaped definition to steps with positions, and conditions that are parsed, bound and split. */
import type { TableUse } from "./compiled.ts";
import { PatternError } from "./errors.ts";
import type { Expression, Path } from "./expression/tree.ts";
import { ExpressionReader } from "./expression-reader.ts";
import { breachesOf, millisecondsOf } from "./key-checks.ts";
import { listOf, type Pattern } from "./schema.ts";
import { eventRuleSteps, type ResolvedStep, writtenSteps } from "./steps.ts";

export interface Resolved {
  readonly definition: Pattern;
  readonly isEventRule: boolean;
  readonly steps: readonly ResolvedStep[];
  readonly types: readonly string[];
  /** The path of each `by` field. */
  readonly by: readonly Path[];
  /** Infinity without a window. */
  readonly within: number;
  readonly where: readonly Expression[];
  readonly select: readonly (readonly [name: string, value: Expression])[] | undefined;
  readonly score: Expression | undefined;
  readonly suppressBy: readonly Expression[];
  readonly tableUses: readonly TableUse[];
}

const defaultWithinOfEventRule = 3_600_000;

/** Throws a `PatternError` with every fault that it finds. */
export function resolve(definition: Pattern, maxExpressionDepth: number): Resolved {
  const reader = new ExpressionReader(maxExpressionDepth);
  const isEventRule = definition.on !== undefined;
  const by = reader.fields(definition.by, ["by"]);
  const { steps, scope } = (isEventRule ? eventRuleSteps : writtenSteps)(definition, by, reader);
  const where = reader.conjuncts(definition.where, ["where"], scope);
  const select =
    definition.select &&
    Object.entries(definition.select).flatMap(([name, text]) =>
      reader.expression(text, ["select", name], scope).map((value) => [name, value] as const),
    );
  const [score]: Expression[] =
    typeof definition.score === "number"
      ? [{ kind: "literal", value: definition.score, text: String(definition.score), column: 1 }]
      : reader.expressions(definition.score, ["score"], scope);
  const suppressBy = reader.expressions(definition.suppressBy, ["suppressBy"], scope);

  const faults = [...breachesOf(definition), ...reader.faults];
  if (faults.length > 0) throw new PatternError(faults, reader.limit);
  const written = steps.filter(({ pick }) => pick === undefined);
  const types = [...new Set([...listOf(definition.on), ...written.flatMap((step) => step.types)])];
  const within =
    millisecondsOf(definition.within) ?? (isEventRule ? defaultWithinOfEventRule : Number.POSITIVE_INFINITY);
  const tableUses = [...reader.tableUses.values()];
  return { definition, isEventRule, steps, types, by, within, where, select, score, suppressBy, tableUses };
}

/** Its conditions, wherever they were written. */
export function conditionsOf({ steps, where }: Resolved): Expression[] {
  return [...steps.flatMap((step) => (step.pick ? [] : step.where)), ...where];
}

/** What it computes of a match. */
export function resultsOf({ select = [], score, suppressBy }: Resolved): Expression[] {
  return [...select.map(([, value]) => value), ...(score ? [score] : []), ...suppressBy];
}

export function expressionsOf(pattern: Resolved): Expression[] {
  return [...conditionsOf(pattern), ...resultsOf(pattern)];
}
