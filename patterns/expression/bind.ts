/** Gives each name in an expression its step, and checks the calls. */
import { ExpressionError, quote } from "../errors.ts";
import { didYouMean } from "../suggest.ts";
import { type AggregateName, aggregateNames, functionNames, functions, isFunctionName } from "./functions.ts";
import { longestLikePattern } from "./like.ts";
import { printPath } from "./print.ts";
import { type Aggregate, type Expression, type Invocation, type Name, nodesOf, type Syntax } from "./tree.ts";
import { isTimeZone } from "./zones.ts";

export interface NamedStep {
  readonly name: string;
  readonly position: number;
  readonly isSet: boolean;
}

export interface Scope {
  readonly steps: readonly NamedStep[];
  /** The step whose `where` this is. Undefined in the pattern's `where` and `select`. */
  readonly own?: NamedStep;
  /** Under `pick: "next"`, later steps are out of reach. */
  readonly earlierOnly?: boolean;
  /** True inside an aggregate, where fields are those of a set's members. */
  readonly aggregating?: boolean;
}

const synonyms: ReadonlyMap<string, string> = new Map([
  ["len", "length"],
  ["ceiling", "ceil"],
  ["ifnull", "coalesce"],
  ["nvl", "coalesce"],
  ["average", "avg"],
  ["mean", "avg"],
  ["distance", "distance_km"],
  ["haversine", "distance_km"],
  ["dayofweek", "weekday"],
  ["array_agg", "list"],
]);

function unknownStep({ path, column }: Name, { steps, aggregating = false }: Scope): ExpressionError {
  const names = steps.map(({ name }) => name);
  const likely = steps.findLast(({ isSet }) => isSet === aggregating)?.name ?? "step";
  const qualify = ` Name the field's step, as in ${printPath([likely, ...path])}.`;
  const hint = didYouMean(path[0], names) || (path.length === 1 ? qualify : ` The steps are ${names.join(", ")}.`);
  return new ExpressionError(`Unknown step ${quote(path[0])}`, column, hint);
}

function bindName(node: Name, scope: Scope): Expression {
  const { own } = scope;
  const { column } = node;
  const [head, ...rest] = node.path;
  const named = scope.steps.find(({ name }) => name === head);
  if (own && (named === undefined || rest.length === 0)) {
    return { kind: "field", step: own.position, stepName: own.name, path: node.path, column };
  }
  if (named === undefined) throw unknownStep(node, scope);
  const step = named.name === own?.name ? own : named;
  const written = printPath(rest.length === 0 ? [head, "id"] : node.path);
  if (step.isSet && step !== own && !scope.aggregating) {
    const hint = ` The pattern's "where" and "select" can use count(${printPath([head])}) or list(${written}).`;
    throw new ExpressionError(`${quote(head)} is a set step, which has no one event to read,`, column, hint);
  }
  if (rest.length === 0) {
    throw new ExpressionError(`Expected a field of the step ${quote(head)}`, column, ` Write, say, ${written}.`);
  }
  if (scope.earlierOnly && own && step.position > own.position) {
    const hint = ' With "pick": "next", move this condition to the pattern\'s "where".';
    throw new ExpressionError(`Cannot read the later step ${quote(head)}`, column, hint);
  }
  return { kind: "field", step: step.position, stepName: step.name, path: rest, column };
}

function bindAggregate(name: AggregateName, { args, distinct, column }: Invocation, scope: Scope): Aggregate {
  const refuse = (problem: string, hint: string): ExpressionError => new ExpressionError(problem, column, ` ${hint}`);
  const [arg] = args;
  const usage = name === "count" ? "Write count(step) or count(distinct step.field)." : `Write ${name}(step.field).`;
  if (arg === undefined || args.length > 1) {
    const scalar = name === "min" ? 'Did you mean "least"?' : name === "max" ? 'Did you mean "greatest"?' : usage;
    throw refuse(`${name} takes one argument`, arg === undefined ? usage : scalar);
  }
  if (scope.own) throw refuse(`A step's "where" cannot use ${name}`, 'Move the condition to the pattern\'s "where".');
  if (scope.aggregating) throw refuse(`An aggregate cannot hold ${name}`, usage);

  const counted = name === "count" && !distinct && arg.kind === "name" && arg.path.length === 1 ? arg : undefined;
  const whole = scope.steps.find((step) => step.name === counted?.path[0]);
  const of = whole ? undefined : bind(arg, { ...scope, aggregating: true });
  const fields = of ? nodesOf(of).filter((node) => node.kind === "field") : [];
  const read = scope.steps.filter((step) => step === whole || fields.some((field) => field.step === step.position));
  const single = read.find(({ isSet }) => !isSet);
  if (single) {
    throw refuse(`${name} needs a set step`, `${quote(single.name)} is a single step: it has no "count" or "absent".`);
  }
  const [set] = read;
  if (set === undefined || read.length > 1) throw refuse(`${name} must read exactly one set step`, usage);
  return { kind: "aggregate", name, distinct, of, step: set.position, stepName: set.name, column };
}

function bindInvocation(node: Invocation, scope: Scope): Expression {
  const { column } = node;
  const name = node.name.toLowerCase();
  if (node.distinct && name !== "count") throw new ExpressionError('Only count takes "distinct"', column);
  const aggregate = aggregateNames.find((candidate) => candidate === name);
  if (aggregate) return bindAggregate(aggregate, node, scope);
  if (!isFunctionName(name)) {
    const known = [...functionNames, ...aggregateNames];
    const hint = didYouMean(name, known, synonyms) || ` The functions are ${known.join(", ")}.`;
    throw new ExpressionError(`Unknown function ${quote(node.name)}`, column, hint);
  }
  const { least, most, usage } = functions[name];
  if (node.args.length < least || node.args.length > most) {
    throw new ExpressionError(`Wrong number of arguments for ${name}`, column, ` Write ${usage}.`);
  }
  const zone = name === "hour" || name === "weekday" ? node.args[1] : undefined;
  if (zone?.kind === "literal" && !isTimeZone(String(zone.value))) {
    const hint = didYouMean(String(zone.value), Intl.supportedValuesOf("timeZone")) || ` Write ${usage}.`;
    throw new ExpressionError(`Unknown time zone ${quote(String(zone.value))}`, zone.column, hint);
  }
  return { kind: "call", name, args: node.args.map((arg) => bind(arg, scope)), column };
}

/** Throws an `ExpressionError` at the first fault. */
export function bind(node: Syntax, scope: Scope): Expression {
  if (node.kind === "literal") return node;
  if (node.kind === "name") return bindName(node, scope);
  if (node.kind === "invocation") return bindInvocation(node, scope);
  const [first, ...rest] = node.args;
  const [pattern] = rest;
  if (node.operator === "like" && pattern?.kind === "literal" && String(pattern.value).length > longestLikePattern) {
    throw new ExpressionError(`A "like" pattern has more than ${longestLikePattern} characters`, pattern.column);
  }
  return { ...node, args: [bind(first, scope), ...rest.map((arg) => bind(arg, scope))] };
}
