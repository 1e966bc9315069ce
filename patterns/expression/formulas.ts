/** Expressions as the engine's formulas. */
import type { Filter, Formula, Reading, Row, Total } from "../../engine/query.ts";
import { orderKeyOf } from "../values.ts";
import { Emitter, type Purpose } from "./emitter.ts";
import { type Access, FunctionWriter } from "./function-writer.ts";
import { kindOf } from "./kinds.ts";
import { print, signatureOf } from "./print.ts";
import { type Aggregate, argument, type Expression, isComparison, nodesOf } from "./tree.ts";

const longestList = 1000;

/** A formula that reads more fields than this takes the events themselves, which bounds its arguments. */
const mostColumns = 500;

function accessFor(node: Expression): Access {
  const fields = nodesOf(node).filter(({ kind }) => kind === "field");
  return fields.length > mostColumns && new Set(fields.map(print)).size > mostColumns ? "events" : "columns";
}

/** `write` gives the code of its result. */
export function formulaOf<Result>(
  text: string,
  access: Access,
  write: (emitter: Emitter, writer: FunctionWriter) => string,
): Formula<Result> {
  const writer = new FunctionWriter(access);
  return { text, ...writer.compile<Result>(write(new Emitter(writer, totalOf), writer)) };
}

/** An expression over one event, as a key. */
export function readingOf(node: Expression, purpose: Purpose): Reading {
  const signature = `${kindOf(node) === "any" ? purpose : "number"} ${signatureOf(node)}`;
  return { signature, ...formulaOf(print(node), accessFor(node), (emitter) => emitter.key(node, purpose)) };
}

function valueReadingOf(node: Expression, access: Access): Reading<unknown> {
  const signature = `value from ${access} ${signatureOf(node)}`;
  return { signature, ...formulaOf(print(node), access, (emitter) => emitter.value(node)) };
}

/** For `avg` it is the count of the numbers, by which their sum is divided. */
function totalOf({ name, distinct, of, fraction = 0.5 }: Aggregate): Total {
  if (of === undefined) return { kind: "size" };
  switch (name) {
    case "list":
      return { kind: name, of: valueReadingOf(of, "events"), limit: longestList };
    case "first":
    case "last":
      return { kind: name, of: valueReadingOf(of, accessFor(of)) };
    case "count":
      return { kind: distinct ? "distinct" : "count", of: readingOf(of, "equality") };
    case "median":
    case "percentile":
      return { kind: "percentile", of: readingOf(of, "number"), fraction };
    default:
      return { kind: name === "avg" ? "count" : name, of: readingOf(of, "number") };
  }
}

export function checkOf(conjunct: Expression): Formula<boolean> {
  return formulaOf(print(conjunct), accessFor(conjunct), (emitter) => emitter.holds(conjunct));
}

const mirrored = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=" } as const;

const limitOf = (node: Expression): unknown => (node.kind === "literal" ? orderKeyOf(node.value) : undefined);

/** The conjunct as `subject operator limit`, if it compares something with a number that is written out. */
export function boundOf(
  conjunct: Expression,
): { subject: Expression; operator: keyof typeof mirrored; limit: number } | undefined {
  if (conjunct.kind !== "operation") return undefined;
  const { operator } = conjunct;
  if (!isComparison(operator) || operator === "!=") return undefined;
  const [left, right] = [argument(conjunct, 0), argument(conjunct, 1)];
  const [first, second] = [limitOf(left), limitOf(right)];
  if (typeof second === "number") return { subject: left, operator, limit: second };
  return typeof first === "number" ? { subject: right, operator: mirrored[operator], limit: first } : undefined;
}

export function filterOf(conjunct: Expression): Filter {
  const check = checkOf(conjunct);
  const bound = boundOf(conjunct);
  const { subject, operator = "=", limit = 0 } = bound ?? {};
  if (subject === undefined || operator === "=" || check.steps.length === 0) {
    return { ...check, signature: `holds ${signatureOf(conjunct)}` };
  }
  const of = readingOf(subject, "number");
  return { ...check, signature: `holds (${of.signature}) ${operator} ${limit}`, threshold: { of, operator, limit } };
}

const plainWord = /^[a-z][a-z0-9_]*$/i;

/** V8 builds a literal twice as fast if its keys are written out. A plain word, quoted, can be nothing but a key. */
export function rowCode(writer: FunctionWriter, columns: readonly (readonly [name: string, code: string])[]): string {
  const keyOf = (name: string): string => (plainWord.test(name) ? `"${name}"` : `[${writer.constant(name)}]`);
  return `{ ${columns.map(([name, code]) => `${keyOf(name)}: ${code}`).join(", ")} }`;
}

export function rowOf(columns: readonly (readonly [name: string, value: Expression])[]): Formula<Row> {
  const text = columns.map(([, value]) => print(value)).join(", ");
  return formulaOf(text, "events", (emitter, writer) =>
    rowCode(
      writer,
      columns.map(([name, value]) => [name, emitter.value(value)]),
    ),
  );
}
