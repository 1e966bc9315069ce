/** Parses and binds the expressions of one pattern. It goes on after a fault, so that one reply lists them all. */
import type { TableUse } from "./compiled.ts";
import { ExpressionError, type PatternFault, pointer, quote } from "./errors.ts";
import { bind, type Scope } from "./expression/bind.ts";
import { conjunctsOf } from "./expression/conjuncts.ts";
import { parseExpression } from "./expression/parser.ts";
import { allNodesOf, type Expression, type Path } from "./expression/tree.ts";
import type { PatternLimits } from "./limits.ts";
import { listOf } from "./schema.ts";

/** The keys that lead to a value in the pattern. */
type Place = readonly (string | number)[];
type Texts = string | readonly string[] | undefined;

function eachOf(value: Texts, place: Place): (readonly [string, Place])[] {
  return listOf(value).map((text, index) => [text, typeof value === "string" ? place : [...place, index]]);
}

/** Each method leaves out what it cannot read. */
export class ExpressionReader {
  readonly faults: PatternFault[] = [];
  readonly tableUses = new Map<string, TableUse>();
  limit: keyof PatternLimits | undefined;
  private readonly maxDepth: number;

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  expression(text: unknown, place: Place, scope: Scope): Expression[] {
    return this.attempt(place, () => {
      if (typeof text !== "string") throw new ExpressionError("Expected an expression as text", 1);
      const expression = bind(parseExpression(text, this.maxDepth), scope);
      for (const node of allNodesOf([expression])) {
        if (node.kind !== "table read") continue;
        const here = { name: node.table, path: pointer(place), column: node.column, asNetworks: false };
        const first = this.tableUses.get(node.table) ?? here;
        this.tableUses.set(node.table, { ...first, asNetworks: first.asNetworks || node.asks === "address" });
      }
      return expression;
    });
  }

  expressions(texts: Texts, place: Place, scope: Scope): Expression[] {
    return eachOf(texts, place).flatMap(([text, at]) => this.expression(text, at, scope));
  }

  conjuncts(where: Texts, place: Place, scope: Scope): Expression[] {
    return this.expressions(where, place, scope).flatMap((condition) => conjunctsOf(condition));
  }

  /** The value of a `by` or a `same`. */
  fields(texts: Texts, place: Place): Path[] {
    return eachOf(texts, place).flatMap(([text, at]) => this.attempt(at, () => this.field(text, String(place.at(-1)))));
  }

  private field(text: string, key: string): Path {
    // Where only a field can stand, a name such as "Card Number" needs no backticks.
    if (/^[^`.,()]+$/.test(text)) return [text];
    if (/^[^`()]*,/.test(text)) {
      const hint = ' Several fields go in a list: ["from", "to"].';
      throw new ExpressionError('Unexpected ","', text.indexOf(",") + 1, hint);
    }
    const node = parseExpression(text, this.maxDepth);
    if (node.kind === "name") return node.path;
    const hint = ` "${key}" takes fields. Compare computed values in "where", and put an odd name in backticks.`;
    throw new ExpressionError(`${quote(text)} is not a field`, node.column, hint);
  }

  private attempt<Result>(place: Place, read: () => Result): Result[] {
    try {
      return [read()];
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      const fault = { path: pointer(place), message: error.message, column: error.column };
      // The `where` of a step with `pick: "next"` is read twice.
      if (!this.faults.some(({ path }) => path === fault.path)) this.faults.push(fault);
      this.limit ??= error.limit;
      return [];
    }
  }
}
