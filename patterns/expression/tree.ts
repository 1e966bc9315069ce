/** Expressions as trees: `Syntax` as it was written, and `Expression` once its names are bound to steps. */
import type { AggregateName, FunctionName } from "./functions.ts";

export type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";
export type Arithmetic = "+" | "-" | "*" | "/" | "%";
export type Operator =
  Comparison | Arithmetic | "and" | "or" | "not" | "negate" | "in" | "between" | "like" | "is null";

interface Node {
  /** Counting from 1. */
  readonly column: number;
}

export interface Literal extends Node {
  readonly kind: "literal";
  readonly value: number | string | boolean | null;
  /** As it was written: `5m`. */
  readonly text: string;
}

/** `and`, `or` and `in` take any number of operands. `not in` and the like are a `not` around the plain form. */
export interface Operation<Operand> extends Node {
  readonly kind: "operation";
  readonly operator: Operator;
  readonly args: readonly [Operand, ...Operand[]];
}

export interface Name extends Node {
  readonly kind: "name";
  readonly path: readonly [string, ...string[]];
}

export interface Invocation extends Node {
  readonly kind: "invocation";
  readonly name: string;
  readonly distinct: boolean;
  readonly args: readonly Syntax[];
}

export type Syntax = Literal | Name | Invocation | Operation<Syntax>;

interface OfStep extends Node {
  /** A position in `Query.steps`. */
  readonly step: number;
  readonly stepName: string;
}

export interface FieldRead extends OfStep {
  readonly kind: "field";
  readonly path: readonly string[];
}

export interface Call extends Node {
  readonly kind: "call";
  readonly name: FunctionName;
  readonly args: readonly Expression[];
}

export interface Aggregate extends OfStep {
  readonly kind: "aggregate";
  readonly name: AggregateName;
  readonly distinct: boolean;
  /** An expression over one member. Undefined in `count(step)`. */
  readonly of: Expression | undefined;
}

export type Expression = Literal | FieldRead | Call | Aggregate | Operation<Expression>;

/** Every node of an expression, but not what is inside its aggregates. */
export function nodesOf(expression: Expression, nodes: Expression[] = []): Expression[] {
  nodes.push(expression);
  if ("args" in expression) for (const arg of expression.args) nodesOf(arg, nodes);
  return nodes;
}

/** The steps that expressions read, in rising order. */
export function stepsOf(...expressions: readonly Expression[]): number[] {
  const nodes = expressions.flatMap((expression) => nodesOf(expression));
  return [...new Set(nodes.flatMap((node) => ("step" in node ? [node.step] : [])))].sort((a, b) => a - b);
}

export function hasAggregate(expression: Expression): boolean {
  return nodesOf(expression).some(({ kind }) => kind === "aggregate");
}

export function isTime(expression: Expression): boolean {
  return expression.kind === "field" && expression.path.length === 1 && expression.path[0] === "ts";
}

export function isComparison(operator: string): operator is Comparison {
  return ["=", "!=", "<", "<=", ">", ">="].includes(operator);
}

export function isArithmetic(operator: string): operator is Arithmetic {
  return ["+", "-", "*", "/", "%"].includes(operator);
}

/** The operand that the parser or a function's arity guarantees. */
export function argument<Operand>({ args }: { readonly args: readonly Operand[] }, index: number): Operand {
  const operand = args[index];
  if (operand === undefined) throw new RangeError(`An expression lacks its operand ${index + 1}.`);
  return operand;
}
