/** What can be checked of a call before any event is seen: its name, its number of arguments and its literals. */
import { RE2JSException } from "re2js";
import { parseNetwork } from "../addresses.ts";
import { ExpressionError, quote } from "../errors.ts";
import { didYouMean } from "../suggest.ts";
import { formOfArgument, functions } from "./functions.ts";
import { likeParts, longestLikePattern } from "./like.ts";
import { aggregateNames, type FunctionName, functionNames, functionUsages } from "./names.ts";
import { characterCount, regexpOf } from "./text.ts";
import { argument, type Invocation, type Literal, type Operation, type Syntax } from "./tree.ts";
import { isTimeZone } from "./zones.ts";

/** What other languages call our functions. */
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
  ["substring", "substr"],
  ["power", "pow"],
  ["log", "ln"],
  ["iif", "if"],
  ["regexp_like", "regexp_matches"],
  ["matches", "regexp_matches"],
  ["cidr_match", "in_network"],
  ["array_contains", "has"],
  ["stddev_samp", "stddev"],
  ["quantile", "percentile"],
]);

/** The steps of its automaton bound the work for each character of the text. */
const largestRegexp = 10_000;

const isFunctionName = (name: string): name is FunctionName => Object.hasOwn(functions, name);

export function functionNamed({ name, column }: Invocation): FunctionName {
  const lower = name.toLowerCase();
  if (isFunctionName(lower)) return lower;
  const known = [...functionNames, ...aggregateNames];
  const hint = didYouMean(lower, known, synonyms) || ` The functions are ${known.join(", ")}.`;
  throw new ExpressionError(`Unknown function ${quote(name)}`, column, hint);
}

function checkZone({ value, column }: Literal, usage: string): void {
  if (isTimeZone(String(value))) return;
  const hint = didYouMean(String(value), Intl.supportedValuesOf("timeZone")) || usage;
  throw new ExpressionError(`Unknown time zone ${quote(String(value))}`, column, hint);
}

function checkNetwork({ value, column }: Literal): void {
  if (parseNetwork(String(value))) return;
  const hint = " Write one range in each text, such as '10.0.0.0/8' or '2001:db8::/32'.";
  throw new ExpressionError(`${quote(String(value))} is no address or CIDR range`, column, hint);
}

/** Gives its number of groups. */
function checkRegexp(node: Syntax, usage: string): number {
  if (node.kind !== "literal" || typeof node.value !== "string") {
    throw new ExpressionError("Expected a regular expression in quotes", node.column, usage);
  }
  try {
    const regexp = node.value.length <= largestRegexp ? regexpOf(node.value) : undefined;
    if (regexp && regexp.programSize() <= largestRegexp) return regexp.groupCount();
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const reason = quote(error.message.replace("error parsing regexp: ", ""));
    const hint = ` RE2 says ${reason}. It has no look-ahead, look-behind or back-references.`;
    throw new ExpressionError("Cannot read the regular expression", node.column, hint);
  }
  throw new ExpressionError("The regular expression is too large", node.column, " Put a long list in a table.");
}

export function checkCall(name: FunctionName, node: Invocation): void {
  const { least, most } = functions[name];
  const usage = ` Write ${functionUsages[name]}.`;
  if (node.args.length < least || node.args.length > most) {
    throw new ExpressionError(`Wrong number of arguments for ${name}`, node.column, usage);
  }
  for (const [index, arg] of node.args.entries()) {
    const form = formOfArgument(name, index);
    if (form === "zone" && arg.kind === "literal") checkZone(arg, usage);
    if (form === "network" && arg.kind === "literal") checkNetwork(arg);
    if (form === "network" && arg.kind === "table") {
      throw new ExpressionError("in_network takes one table, or ranges", arg.column, ' Join several calls with "or".');
    }
    if (form !== "regexp") continue;
    const groups = checkRegexp(arg, usage);
    const group = node.args[index + 1];
    if (group?.kind === "literal" && !isBetween(group.value, 0, groups, Number.isInteger)) {
      const hint = ` Write 0 for the whole match. The number of groups in brackets is ${groups}.`;
      throw new ExpressionError(`The regular expression has no group ${quote(group.text)}`, group.column, hint);
    }
  }
}

function isBetween(value: unknown, least: number, most: number, fits: (value: number) => boolean): value is number {
  return typeof value === "number" && value >= least && value <= most && fits(value);
}

export function checkLike(node: Operation<Syntax>): void {
  const pattern = argument(node, 1);
  const mark = node.args[2];
  const escapeMark = mark?.kind === "literal" && typeof mark.value === "string" ? mark.value : undefined;
  if (mark && characterCount(escapeMark ?? "") !== 1) {
    throw new ExpressionError(
      'Expected one character in quotes after "escape"',
      mark.column,
      " Write, say, escape '!'.",
    );
  }
  if (pattern.kind !== "literal") return;
  if (String(pattern.value).length > longestLikePattern) {
    throw new ExpressionError(`A "like" pattern has more than ${longestLikePattern} characters`, pattern.column);
  }
  if (likeParts(String(pattern.value), escapeMark) === null) {
    throw new ExpressionError('A "like" pattern ends in its escape character', pattern.column, " Write it twice.");
  }
}

/** The second argument of `percentile`. */
export function fractionOf(node: Syntax): number {
  if (node.kind === "literal" && isBetween(node.value, 0, 1, Number.isFinite)) return node.value;
  throw new ExpressionError("Expected a number from 0 to 1", node.column, " For the 95th percentile, write 0.95.");
}
