/** Expressions as trees: `Syntax` as it was written, and `Expression` once its names are bound to steps. */
import type { AggregateName, FunctionName, QuantifierName } from "./names.ts";

export type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";
export type Arithmetic = "+" | "-" | "*" | "/" | "%";
type Test = "in" | "between" | "like" | "ilike" | "is null";
export type Operator = Comparison | Arithmetic | Test | "and" | "or" | "not" | "negate" | "case" | "case of" | "index";

/** The names of nested fields, and positions in arrays. A negative position counts from the end. */
export type Path = readonly (string | number)[];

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

/**
 * `and`, `or` and `in` take any number of operands. `not in` and the like are a `not` around the plain form. The third
 * operand of `like` is its escape. `case` has pairs of a condition and a result, and then its `else`; `case of` has its
 * subject before those.
 */
export interface Operation<Operand> extends Node {
  readonly kind: "operation";
  readonly operator: Operator;
  readonly args: readonly [Operand, ...Operand[]];
}

/** A part of a value that is no field of an event: `@limits[account].daily`. */
export interface Part<Operand> extends Node {
  readonly kind: "part";
  readonly path: Path;
  readonly args: readonly [Operand];
}

export interface Name extends Node {
  readonly kind: "name";
  readonly path: readonly [string, ...Path];
}

export interface TableName extends Node {
  readonly kind: "table";
  readonly name: string;
}

export interface Invocation extends Node {
  readonly kind: "invocation";
  readonly name: string;
  readonly distinct: boolean;
  readonly args: readonly Syntax[];
}

export interface Lambda extends Node {
  readonly kind: "lambda";
  readonly parameter: string;
  readonly args: readonly [body: Syntax];
}

export type Syntax = Literal | Name | TableName | Invocation | Lambda | Part<Syntax> | Operation<Syntax>;

interface OfStep extends Node {
  /** A position in `Query.steps`. */
  readonly step: number;
  readonly stepName: string;
}

export interface FieldRead extends OfStep {
  readonly kind: "field";
  readonly path: Path;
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
  /** The second argument of `percentile`. */
  readonly fraction?: number;
}

/** The `i` of `any(items, i -> ...)`. */
export interface Item extends Node {
  readonly kind: "item";
  readonly name: string;
  /** How many quantifiers are around the one that names it. */
  readonly depth: number;
}

export interface Quantifier extends Node {
  readonly kind: "quantifier";
  readonly name: QuantifierName;
  readonly item: Item;
  readonly args: readonly [items: Expression, condition: Expression];
}

export interface TableRead extends Node {
  readonly kind: "table read";
  /** Whether the table has the key; its row; or whether it holds the address. */
  readonly asks: "key" | "row" | "address";
  readonly table: string;
  /** The table is read as it stood when the event of this step arrived. Of several, the latest event counts. */
  readonly seenBy: readonly number[];
  readonly args: readonly [Expression];
}

export type Expression =
  Literal | FieldRead | Call | Aggregate | Item | Quantifier | TableRead | Part<Expression> | Operation<Expression>;

/** Every node of an expression, but not what is inside its aggregates. */
export function nodesOf(expression: Expression, nodes: Expression[] = []): Expression[] {
  nodes.push(expression);
  if ("args" in expression) for (const arg of expression.args) nodesOf(arg, nodes);
  return nodes;
}

/** Every node of some expressions, with what is inside their aggregates. */
export function allNodesOf(expressions: readonly Expression[]): Expression[] {
  const nodes = expressions.flatMap((expression) => nodesOf(expression));
  return nodes.flatMap((node) => (node.kind === "aggregate" && node.of ? [node, ...nodesOf(node.of)] : [node]));
}

/** The steps that expressions read, in rising order. */
export function stepsOf(...expressions: readonly Expression[]): number[] {
  const nodes = expressions.flatMap((expression) => nodesOf(expression));
  const steps = nodes.flatMap((node) => ("step" in node ? [node.step] : "seenBy" in node ? node.seenBy : []));
  return [...new Set(steps)].sort((a, b) => a - b);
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

export interface Choice<Operand> {
  /** What each `when` is compared with. Without it, each is a condition. */
  readonly subject: Operand | undefined;
  readonly branches: readonly (readonly [when: Operand, then: Operand])[];
  readonly otherwise: Operand;
}

/** The parts of a `case` or a `case of`. */
export function choiceOf<Operand>(node: Operation<Operand>): Choice<Operand> {
  const start = node.operator === "case of" ? 1 : 0;
  const branches = Array.from(
    { length: (node.args.length - start - 1) / 2 },
    (_, at) => [argument(node, start + 2 * at), argument(node, start + 2 * at + 1)] as const,
  );
  return { subject: start ? node.args[0] : undefined, branches, otherwise: argument(node, node.args.length - 1) };
}
