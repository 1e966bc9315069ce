/** Gives each name in an expression its step, and checks the calls. */
import { ExpressionError, quote } from "../errors.ts";
import { didYouMean } from "../suggest.ts";
import { checkCall, checkLike, fractionOf, functionNamed } from "./arguments.ts";
import { type AggregateName, aggregateUsages, functionUsages, type QuantifierName } from "./names.ts";
import { printPath } from "./print.ts";
import {
  type Aggregate,
  type Expression,
  hasAggregate,
  type Invocation,
  type Item,
  type Name,
  nodesOf,
  type Operation,
  type Syntax,
  stepsOf,
  type TableName,
  type TableRead,
} from "./tree.ts";

export interface NamedStep {
  readonly name: string;
  readonly position: number;
  readonly isSet: boolean;
}

export interface Scope {
  readonly steps: readonly NamedStep[];
  /** The step whose `where` this is. Undefined in the pattern's `where`, `select`, `score` and `suppressBy`. */
  readonly own?: NamedStep;
  /** In an event rule, the step that has the bare fields where there is no `own`. */
  readonly event?: NamedStep;
  /** True under `all`, where any step may have the latest event. */
  readonly unordered?: boolean;
  /** Under `pick: "next"`, later steps are out of reach. */
  readonly earlierOnly?: boolean;
  /** Given inside an aggregate, where fields are those of a set's members. Some of `items` are named outside it. */
  readonly aggregating?: { readonly outerItems: number; readonly set?: NamedStep };
  /** What the quantifiers around it name, outermost first, each with the array that it comes from. */
  readonly items?: readonly { readonly item: Item; readonly from: Expression }[];
}

/** Each level multiplies the work by the length of an array. */
const mostNestedQuantifiers = 4;

function unknownStep({ path, column }: Name, { steps, aggregating }: Scope): ExpressionError {
  const names = steps.map(({ name }) => name);
  const likely = steps.findLast(({ isSet }) => isSet === (aggregating !== undefined))?.name ?? "step";
  const qualify = ` Name the field's step, as in ${printPath([likely, ...path])}.`;
  const hint = didYouMean(path[0], names) || (path.length === 1 ? qualify : ` The steps are ${names.join(", ")}.`);
  return new ExpressionError(`Unknown step ${quote(path[0])}`, column, hint);
}

function bindItem({ path: [head, ...rest], column }: Name, { items = [], aggregating }: Scope): Expression | undefined {
  const item = items.findLast(({ item }) => item.name === head)?.item;
  if (item === undefined) return undefined;
  if (item.depth < (aggregating?.outerItems ?? 0)) {
    throw new ExpressionError(
      `An aggregate cannot read ${quote(head)}`,
      column,
      " It reads only the members of a set.",
    );
  }
  return rest.length === 0 ? { ...item, column } : { kind: "part", path: rest, args: [{ ...item, column }], column };
}

function bindField(node: Name, scope: Scope): Expression {
  const { own } = scope;
  const { column } = node;
  const [head, ...rest] = node.path;
  const named = scope.steps.find(({ name }) => name === head);
  const isQualified = typeof rest[0] === "string";
  const bare = own ?? (scope.aggregating ? undefined : scope.event);
  if (bare && (named === undefined || !isQualified)) {
    return { kind: "field", step: bare.position, stepName: bare.name, path: node.path, column };
  }
  if (named === undefined) throw unknownStep(node, scope);
  const step = named.name === own?.name ? own : named;
  const written = printPath(isQualified ? node.path : [head, "id"]);
  if (step.isSet && step !== own && !scope.aggregating) {
    const hint = ` The pattern's "where" and "select" can use count(${printPath([head])}) or list(${written}).`;
    const what = scope.event ? "a history" : "a set step";
    throw new ExpressionError(`${quote(head)} is ${what}, which has no one event to read,`, column, hint);
  }
  if (!isQualified) {
    throw new ExpressionError(`Expected a field of the step ${quote(head)}`, column, ` Write, say, ${written}.`);
  }
  if (scope.earlierOnly && own && step.position > own.position) {
    const hint = ' With "pick": "next", move this condition to the pattern\'s "where".';
    throw new ExpressionError(`Cannot read the later step ${quote(head)}`, column, hint);
  }
  return { kind: "field", step: step.position, stepName: step.name, path: rest, column };
}

/** The set that an aggregate reads, judged by the fields in its argument. */
function setOf(name: AggregateName, steps: readonly NamedStep[], scope: Scope, column: number): NamedStep {
  const single = steps.find(({ isSet }) => !isSet);
  if (single && scope.event) throw new ExpressionError(`${name} needs a history`, column, ' "event" is one event.');
  if (single) {
    const hint = ` ${quote(single.name)} is a single step: it has no "count" or "absent".`;
    throw new ExpressionError(`${name} needs a set step`, column, hint);
  }
  const [set] = steps;
  if (set && steps.length === 1) return set;
  const what = scope.event ? "history" : "set step";
  throw new ExpressionError(`${name} must read exactly one ${what}`, column, ` Write ${aggregateUsages[name]}.`);
}

function bindAggregate(name: AggregateName, node: Invocation, scope: Scope): Aggregate {
  const { args, distinct, column } = node;
  const refuse = (problem: string, hint: string): ExpressionError => new ExpressionError(problem, column, ` ${hint}`);
  const [arg] = args;
  const usage = `Write ${aggregateUsages[name]}.`;
  if (arg === undefined || args.length !== (name === "percentile" ? 2 : 1)) {
    const scalar = name === "min" ? 'Did you mean "least"?' : name === "max" ? 'Did you mean "greatest"?' : usage;
    throw refuse(`${name} takes ${name === "percentile" ? "two arguments" : "one argument"}`, arg ? scalar : usage);
  }
  if (scope.own) {
    const whose = scope.event ? "A history's" : "A step's";
    throw refuse(`${whose} "where" cannot use ${name}`, 'Move the condition to the pattern\'s "where".');
  }
  if (scope.aggregating) throw refuse(`An aggregate cannot hold ${name}`, usage);

  const counted = name === "count" && !distinct && arg.kind === "name" && arg.path.length === 1 ? arg : undefined;
  const whole = scope.steps.find((step) => step.name === counted?.path[0]);
  const inside = { ...scope, aggregating: { outerItems: scope.items?.length ?? 0 } };
  const positions = whole ? [whole.position] : stepsOf(bind(arg, inside));
  const read = scope.steps.filter(({ position }) => positions.includes(position));
  const set = setOf(name, read, scope, column);
  // Only now is it known whose arrival a table is read at, if the key is a constant.
  const of = whole ? undefined : bind(arg, { ...inside, aggregating: { ...inside.aggregating, set } });
  const fraction = args[1] && { fraction: fractionOf(args[1]) };
  return { kind: "aggregate", name, distinct, of, ...fraction, step: set.position, stepName: set.name, column };
}

function bindQuantifier(name: QuantifierName, { args, column }: Invocation, scope: Scope): Expression {
  const [array, lambda] = args;
  if (array === undefined || lambda?.kind !== "lambda" || args.length > 2) {
    throw new ExpressionError(`${name} takes an array and a condition`, column, ` Write ${functionUsages[name]}.`);
  }
  const { items = [] } = scope;
  if (items.length === mostNestedQuantifiers) {
    throw new ExpressionError(`any and all are nested more than ${mostNestedQuantifiers} deep`, column);
  }
  const from = bind(array, scope);
  const item: Item = { kind: "item", name: lambda.parameter, depth: items.length, column: lambda.column };
  const condition = bind(lambda.args[0], { ...scope, items: [...items, { item, from }] });
  return { kind: "quantifier", name, item, args: [from, condition], column };
}

/** An expression, and the arrays that its items come from. */
function sourcesOf(expression: Expression, items: Scope["items"] = []): Expression[] {
  const depths = new Set(nodesOf(expression).flatMap((node) => (node.kind === "item" ? [node.depth] : [])));
  const outer = items.filter(({ item }) => depths.has(item.depth));
  return [expression, ...outer.flatMap(({ item, from }) => sourcesOf(from, items.slice(0, item.depth)))];
}

/** The steps of which one has the latest event. Inside an aggregate there is only the member. */
function latestOf({ steps, own, unordered, aggregating }: Scope): number[] {
  if (aggregating) return aggregating.set ? [aggregating.set.position] : [];
  const singles = steps.filter(({ isSet }) => !isSet).map((step) => (step.name === own?.name ? own : step).position);
  return unordered ? singles : singles.slice(-1);
}

function bindTableRead(asks: TableRead["asks"], { name, column }: TableName, key: Syntax, scope: Scope): TableRead {
  const value = bind(key, scope);
  const sources = sourcesOf(value, scope.items);
  const problem = `The value that is looked up in @${name} must come from one event`;
  if (sources.some(hasAggregate)) {
    throw new ExpressionError(problem, column, ` Look it up inside the aggregate, as in sum(s.ip in @${name}).`);
  }
  const isConstant = !sources.some((source) => nodesOf(source).some(({ kind }) => kind === "field"));
  const seenBy = isConstant ? latestOf(scope) : stepsOf(...sources);
  if (!isConstant && seenBy.length > 1) throw new ExpressionError(problem, column, " This one reads several steps.");
  return { kind: "table read", asks, table: name, seenBy, args: [value], column };
}

const isAggregateName = (name: string): name is AggregateName => Object.hasOwn(aggregateUsages, name);

function bindInvocation(node: Invocation, scope: Scope): Expression {
  const { column } = node;
  const name = node.name.toLowerCase();
  if (node.distinct && name !== "count") throw new ExpressionError('Only count takes "distinct"', column);
  if (isAggregateName(name)) return bindAggregate(name, node, scope);
  if (name === "any" || name === "all") return bindQuantifier(name, node, scope);
  const [address, table, ...more] = node.args;
  if (name === "in_network" && address && table?.kind === "table" && more.length === 0) {
    return bindTableRead("address", table, address, scope);
  }
  const known = functionNamed(node);
  checkCall(known, node);
  return { kind: "call", name: known, args: node.args.map((arg) => bind(arg, scope)), column };
}

function bindOperation(node: Operation<Syntax>, scope: Scope): Expression {
  const { operator } = node;
  const [first, ...rest] = node.args;
  const [second] = rest;
  if (operator === "in" && second?.kind === "table" && rest.length === 1) {
    return bindTableRead("key", second, first, scope);
  }
  if (operator === "index" && first.kind === "table" && second) return bindTableRead("row", first, second, scope);
  if (operator === "index" && second?.kind === "literal") {
    const hint = " Write items[0] for the first item of an array, and geo.country for a nested field.";
    throw new ExpressionError("Expected a whole number", second.column, hint);
  }
  if (operator === "like" || operator === "ilike") checkLike(node);
  return { ...node, args: [bind(first, scope), ...rest.map((arg) => bind(arg, scope))] };
}

function misplacedTable({ name, column }: TableName): ExpressionError {
  const uses = `x in @${name}, @${name}[x].field or in_network(ip, @${name})`;
  const hint = ` Write ${uses}. If it is a field, write \`@${name}\` in backticks.`;
  return new ExpressionError(`The table @${name} is not a value`, column, hint);
}

/** Throws an `ExpressionError` at the first fault. */
export function bind(node: Syntax, scope: Scope): Expression {
  switch (node.kind) {
    case "literal":
      return node;
    case "name":
      return bindItem(node, scope) ?? bindField(node, scope);
    case "part":
      return { ...node, args: [bind(node.args[0], scope)] };
    case "invocation":
      return bindInvocation(node, scope);
    case "operation":
      return bindOperation(node, scope);
    case "table":
      throw misplacedTable(node);
    case "lambda":
      throw new ExpressionError('Only any and all take "->"', node.column, ` Write ${functionUsages.any}.`);
  }
}
