/** From a well-shaped definition to steps with positions, and conditions that are parsed, bound and split. */
import { ExpressionError, PatternError, type PatternFault, pointer, quote } from "./errors.ts";
import { bind, type NamedStep, type Scope } from "./expression/bind.ts";
import { conjunctsOf } from "./expression/conjuncts.ts";
import { parseExpression } from "./expression/parser.ts";
import type { Expression } from "./expression/tree.ts";
import type { PatternLimits } from "./limits.ts";
import { type Bounds, boundsOf, breachesOf, millisecondsOf } from "./rules.ts";
import { listOf, type Pattern } from "./schema.ts";

export interface ResolvedStep {
  readonly name: string;
  readonly position: number;
  readonly types: readonly string[];
  /** The conjuncts of its own `where`. */
  readonly where: readonly Expression[];
  readonly set?: Bounds & { readonly reach?: number };
  /** Marks the absence that stands for the `pick` of the step after it. Users wrote no such step. */
  readonly pick?: "next" | "adjacent";
}

export interface Resolved {
  readonly definition: Pattern;
  readonly steps: readonly ResolvedStep[];
  readonly types: readonly string[];
  /** The path of each `by` field. */
  readonly by: readonly (readonly string[])[];
  readonly where: readonly Expression[];
  readonly select: readonly (readonly [name: string, value: Expression])[] | undefined;
}

type Path = readonly (string | number)[];

/** Reads every expression even after a fault, so that one reply lists them all. */
class Reader {
  readonly faults: PatternFault[] = [];
  limit: keyof PatternLimits | undefined;
  private readonly maxDepth: number;

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  expression(text: unknown, path: Path, scope: Scope): Expression[] {
    return this.attempt(path, () => {
      if (typeof text !== "string") throw new ExpressionError("Expected an expression as text", 1);
      return bind(parseExpression(text, this.maxDepth), scope);
    });
  }

  conjuncts(where: Pattern["where"], path: Path, scope: Scope): Expression[] {
    const conditions = eachOf(where, path).flatMap(([text, at]) => this.expression(text, at, scope));
    return conditions.flatMap((condition) => conjunctsOf(condition));
  }

  field(text: string, path: Path): (readonly string[])[] {
    // Where only a field can stand, a name such as "Card Number" needs no backticks.
    if (/^[^`.,()]+$/.test(text)) return [[text]];
    return this.attempt(path, () => {
      if (/^[^`()]*,/.test(text)) {
        throw new ExpressionError(
          'Unexpected ","',
          text.indexOf(",") + 1,
          ' Several fields go in a list: ["from", "to"].',
        );
      }
      const node = parseExpression(text, this.maxDepth);
      if (node.kind === "name") return node.path;
      const hint = ' "by" takes fields. Compare computed values in "where", and put an odd name in backticks.';
      throw new ExpressionError(`${quote(text)} is not a field`, node.column, hint);
    });
  }

  private attempt<Result>(path: Path, read: () => Result): Result[] {
    try {
      return [read()];
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      const fault = { path: pointer(path), message: error.message, column: error.column };
      // The `where` of a step with `pick: "next"` is read twice.
      if (!this.faults.some(({ path }) => path === fault.path)) this.faults.push(fault);
      this.limit ??= error.limit;
      return [];
    }
  }
}

function eachOf(value: string | readonly string[] | undefined, path: Path): (readonly [string, Path])[] {
  return listOf(value).map((text, index) => [text, typeof value === "string" ? path : [...path, index]]);
}

const unique = (items: readonly string[]): string[] => [...new Set(items)];

/** Throws a `PatternError` with every fault that it finds. */
export function resolve(definition: Pattern, maxExpressionDepth: number): Resolved {
  const reader = new Reader(maxExpressionDepth);
  const list = definition.sequence ? "sequence" : "all";
  let taken = 0;
  const written = (definition[list] ?? []).map((step) => {
    const pick = step.pick === "any" ? undefined : step.pick;
    taken += pick ? 2 : 1;
    const own: NamedStep = { name: step.as, position: taken - 1, isSet: boundsOf(step) !== undefined };
    return { step, pick, own };
  });
  const named = written.map(({ own }) => own);
  const types = unique(written.flatMap(({ step }) => listOf(step.type)));

  const steps = written.flatMap(({ step, pick, own }, index): ResolvedStep[] => {
    const whereAt = (position: number): Expression[] => {
      const scope = { steps: named, own: { ...own, position }, earlierOnly: pick === "next" };
      return reader.conjuncts(step.where, [list, index, "where"], scope);
    };
    const { name, position } = own;
    const bounds = boundsOf(step);
    const set = bounds && { ...bounds, reach: millisecondsOf(step.for) };
    const resolved = { name, position, types: unique(listOf(step.type)), where: whereAt(position), set };
    if (pick === undefined) return [resolved];
    const forbidden = pick === "next" ? { types: resolved.types, where: whereAt(position - 1) } : { types, where: [] };
    return [{ name: `before ${name}`, position: position - 1, ...forbidden, set: { min: 0, max: 0 }, pick }, resolved];
  });

  const by = eachOf(definition.by, ["by"]).flatMap(([text, path]) => reader.field(text, path));
  const where = reader.conjuncts(definition.where, ["where"], { steps: named });
  const select =
    definition.select &&
    Object.entries(definition.select).flatMap(([name, text]) =>
      reader.expression(text, ["select", name], { steps: named }).map((value) => [name, value] as const),
    );

  const faults = [...breachesOf(definition), ...reader.faults];
  if (faults.length > 0) throw new PatternError(faults, reader.limit);
  return { definition, steps, types, by, where, select };
}
