/**
 * The meaning of an expression, by walking its syntax. It shares only the parser with the compiler, so that each can
 * be checked against the other. Slow on purpose: nothing here is prepared, specialised or remembered.
 */
import type { Event, Row } from "../../engine/query.ts";
import type { Invocation, Name, Path, Syntax } from "../expression/tree.ts";
import { aggregates, comparable, equal, functions, isRecord, itemsOf, operators, truthOf } from "./operations.ts";

/** The event of each single step and the events of each set step, by the step's name. */
export type Bound = Map<string, Event | readonly Event[]>;

export interface Context {
  /** The step that has the bare fields. */
  readonly own?: string;
  /** The rows of a table, each with its `key`, as an event saw it. */
  readonly rowsOf?: (table: string, event: Event) => readonly Row[];
  /** Which of the single steps' events is the latest. */
  readonly latest?: (bound: Bound) => Event | undefined;
  /** What `any` and `all` have named, and the event that each came from. */
  readonly items?: ReadonlyMap<string, { readonly value: unknown; readonly event: Event | undefined }>;
}

function member(holder: unknown, part: string | number): unknown {
  if (typeof part === "number") return Array.isArray(holder) ? holder.at(part) : undefined;
  if (!isRecord(holder)) return undefined;
  if (Object.hasOwn(holder, part)) return holder[part];
  const similar = Object.keys(holder).find((key) => key.trim().toLowerCase() === part.trim().toLowerCase());
  return similar === undefined ? undefined : holder[similar];
}

function find(holder: unknown, [head, next, ...rest]: Path): unknown {
  if (head === undefined || holder === undefined) return holder;
  const nested = find(member(holder, head), next === undefined ? [] : [next, ...rest]);
  const mayBeDotted = nested === undefined && typeof head === "string" && typeof next === "string";
  return mayBeDotted ? find(holder, [`${head}.${next}`, ...rest]) : nested;
}

export const valueAt = (holder: unknown, path: Path): unknown => find(holder, path) ?? null;

export function syntaxNodes(node: Syntax): Syntax[] {
  return [node, ...("args" in node ? node.args.flatMap(syntaxNodes) : [])];
}

export const namesIn = (node: Syntax): Name[] => syntaxNodes(node).filter((one) => one.kind === "name");

/** The event or the item that a name starts from, and the path from there. */
function startOf({ path }: Name, bound: Bound, { own = "", items }: Context) {
  const item = items?.get(path[0]);
  if (item) return { ...item, path: path.slice(1) };
  const isQualified = typeof path[1] === "string" && bound.has(path[0]);
  const value = bound.get(isQualified ? path[0] : own);
  return { value, event: value && "ts" in value ? value : undefined, path: path.slice(isQualified ? 1 : 0) };
}

/** The one event that an expression reads, if it reads any. */
const eventOf = (node: Syntax, bound: Bound, context: Context): Event | undefined =>
  namesIn(node).flatMap((name) => startOf(name, bound, context).event ?? [])[0];

function aggregate({ name, distinct, args: [arg, fraction] }: Invocation, bound: Bound, context: Context): unknown {
  const step = (arg && namesIn(arg)[0]?.path[0]) ?? "";
  const members = bound.get(step);
  if (!arg || !Array.isArray(members)) throw new Error(`${name} reads no set.`);
  if (arg.kind === "name" && arg.path.length === 1) return members.length;
  const values = members
    .map((one) => interpret(arg, new Map([[step, one]]), { rowsOf: context.rowsOf, latest: () => one }))
    .filter((value) => value !== null);
  if (distinct) return new Set(values.map((value) => JSON.stringify(comparable(value)))).size;
  return aggregates[name]?.(values, fraction?.kind === "literal" ? Number(fraction.value) : 0.5);
}

function quantify(name: string, array: Syntax, lambda: Syntax & { kind: "lambda" }, bound: Bound, context: Context) {
  const event = eventOf(array, bound, context);
  const fits = (value: unknown): boolean => {
    const items = new Map(context.items).set(lambda.parameter, { value, event });
    return holds(lambda.args[0], bound, { ...context, items });
  };
  const items = itemsOf(interpret(array, bound, context));
  return name === "any" ? items.some(fits) : items.every(fits);
}

function lookUp(how: string, table: string, key: Syntax, bound: Bound, context: Context): unknown {
  const event = eventOf(key, bound, context) ?? context.latest?.(bound);
  const rows = event && context.rowsOf?.(table, event);
  if (!rows) throw new Error(`No event reads @${table}.`);
  const value = interpret(key, bound, context);
  if (how === "in_network") {
    const holdsIt = (range: unknown) => functions.in_network?.([value, range]);
    return holdsIt("::/0") === null ? null : rows.some((row) => holdsIt(row.key));
  }
  const row = rows.find((one) => equal(one.key, value));
  return how === "index" ? (row ?? null) : value === null ? null : row !== undefined;
}

export function interpret(node: Syntax, bound: Bound, context: Context = {}): unknown {
  if (node.kind === "literal") return node.value;
  if (node.kind === "name") {
    const { value, path } = startOf(node, bound, context);
    return valueAt(value, path);
  }
  if (node.kind === "part") return valueAt(interpret(node.args[0], bound, context), node.path);
  if (node.kind === "table" || node.kind === "lambda") throw new Error(`A ${node.kind} is no value.`);
  const name = node.kind === "operation" ? node.operator : node.name;
  const [first, second] = node.args;
  if (first && second?.kind === "lambda") return quantify(name, first, second, bound, context);
  if (first && second?.kind === "table") return lookUp(name, second.name, first, bound, context);
  if (second && first?.kind === "table") return lookUp(name, first.name, second, bound, context);
  if (node.kind === "invocation" && name in aggregates) return aggregate(node, bound, context);
  const apply = node.kind === "operation" ? operators[node.operator] : functions[name];
  return apply?.(node.args.map((arg) => interpret(arg, bound, context)));
}

export function holds(condition: Syntax, bound: Bound, context: Context = {}): boolean {
  return truthOf(interpret(condition, bound, context)) === true;
}
