/**
 * Writes the JavaScript of expressions. Each method gives the code of an expression in one form, and writes each
 * operand once, so the code is linear in the expression. Names and literals go in as constants.
 * Comparisons and arithmetic on numbers allocate nothing.
 */
import type { Total } from "../../engine/query.ts";
import { parseNetwork } from "../addresses.ts";
import { keyOf, numberOf, orderKeyOf, spellingOf } from "../values.ts";
import { add, multiply, subtract } from "./decimals.ts";
import { partReader } from "./fields.ts";
import type { FunctionWriter } from "./function-writer.ts";
import { type Form, formOfArgument, functions } from "./functions.ts";
import { kindOf } from "./kinds.ts";
import { itemAt } from "./lookup.ts";
import { choice, logic, shortTest } from "./operators.ts";
import { regexpOf } from "./text.ts";
import {
  type Aggregate,
  argument,
  type Call,
  type Expression,
  isTime,
  type Operation,
  type Operator,
  type Quantifier,
  type TableRead,
} from "./tree.ts";

/** `equality`: any key. `order`: no arrays or objects. `number`: numbers alone. */
export type Purpose = "equality" | "order" | "number";

const exactOperators: Partial<Record<Operator, typeof add>> = { "+": add, "-": subtract, "*": multiply };

const networkOf = (value: unknown) => (typeof value === "string" ? parseNetwork(value) : undefined);

export class Emitter {
  readonly writer: FunctionWriter;
  private readonly totalOf: (aggregate: Aggregate) => Total;

  constructor(writer: FunctionWriter, totalOf: (aggregate: Aggregate) => Total) {
    this.writer = writer;
    this.totalOf = totalOf;
  }

  /** A boolean: whether the condition is true. */
  holds(node: Expression): string {
    if (node.kind !== "operation" || kindOf(node) !== "truth") return `(${this.truth(node)} === true)`;
    return this.writer.nested(() => shortTest(this, node) ?? `(${logic(this, node)} === true)`);
  }

  /** The value as it was sent or computed, or null. Never undefined. */
  value(node: Expression): string {
    return kindOf(node) === "number" && node.kind !== "literal" && node.kind !== "field"
      ? this.key(node, "number")
      : this.natural(node);
  }

  /** A `Key`, or null. */
  key(node: Expression, purpose: Purpose): string {
    const convert = purpose === "equality" ? keyOf : orderKeyOf;
    if (node.kind === "literal" && purpose !== "number") return this.writer.constant(convert(node.value));
    if (isTime(node)) return this.natural(node);
    const t = this.writer.temporary();
    // Adding 0 turns -0 into 0.
    if (purpose === "number" || kindOf(node) !== "any") {
      return `((${t} = ${this.number(node)}) === ${t} ? ${t} + 0 : null)`;
    }
    return `(${this.isFinite(t, node)} ? ${t} + 0 : ${this.writer.constant(convert)}(${t}))`;
  }

  /** A finite number, or NaN for null, which arithmetic then carries along by itself. */
  number(node: Expression): string {
    if (node.kind === "literal") return this.writer.constant(numberOf(node.value));
    const kind = kindOf(node);
    if (kind === "number") return this.natural(node);
    const t = this.writer.temporary();
    if (kind === "truth") return `((${t} = ${this.natural(node)}) === null ? NaN : ${t} ? 1 : 0)`;
    return `(${this.isFinite(t, node)} ? ${t} : ${this.writer.constant(numberOf)}(${t}))`;
  }

  /** Its spelling, or null. */
  text(node: Expression): string {
    if (node.kind === "literal") return this.writer.constant(spellingOf(node.value));
    return `${this.writer.constant(spellingOf)}(${this.value(node)})`;
  }

  /** True, false or null. */
  truth(node: Expression): string {
    const kind = kindOf(node);
    if (kind === "truth") return this.natural(node);
    const t = this.writer.temporary();
    const ofNumber = (code: string): string => `((${t} = ${code}) === ${t} ? ${t} !== 0 : null)`;
    if (kind === "number") return ofNumber(this.natural(node));
    const other = ofNumber(`${this.writer.constant(numberOf)}(${t})`);
    return `((${t} = ${this.natural(node)}) === true || ${t} === false ? ${t} : ${other})`;
  }

  /** In the form that `kindOf` names: as `number`, `truth` or `value` gives it. */
  private natural(node: Expression): string {
    const { writer } = this;
    switch (node.kind) {
      case "literal":
        return writer.constant(node.value);
      case "field":
        return writer.field(node);
      case "item":
        return writer.item(node.depth);
      case "aggregate":
        return this.aggregate(node);
      case "part":
        return writer.nested(() => `${writer.constant(partReader(node.path))}(${this.value(node.args[0])})`);
      case "call":
        return writer.nested(() => this.call(node));
      case "table read":
        return writer.nested(() => this.tableRead(node));
      case "quantifier":
        return writer.nested(() => this.quantifier(node));
      case "operation":
        return writer.nested(() => this.operation(node));
    }
  }

  /** Leaves the value in the temporary `t`. */
  private isFinite(t: string, node: Expression): string {
    return `typeof (${t} = ${this.natural(node)}) === "number" && ${t} - ${t} === 0`;
  }

  private finite(code: string): string {
    const t = this.writer.temporary();
    return `((${t} = ${code}) - ${t} === 0 ? ${t} : NaN)`;
  }

  private operation(node: Operation<Expression>): string {
    const { operator, args } = node;
    if (kindOf(node) === "truth") return logic(this, node);
    if (operator === "case" || operator === "case of") return choice(this, node);
    if (operator === "negate") return `(-${this.number(args[0])})`;
    const left = operator === "index" ? this.value(args[0]) : this.number(args[0]);
    const right = this.number(argument(node, 1));
    if (operator === "index") return `(${this.writer.constant(itemAt)}(${left}, ${right}) ?? null)`;
    const exact = exactOperators[operator];
    return this.finite(exact ? `${this.writer.constant(exact)}(${left}, ${right})` : `${left} ${operator} ${right}`);
  }

  private inForm(node: Expression, form: Form): string {
    const { writer } = this;
    if (form === "regexp" && node.kind === "literal") return writer.constant(regexpOf(String(node.value)));
    if (form === "network" && node.kind === "literal") return writer.constant(networkOf(node.value));
    if (form === "network") return `${writer.constant(networkOf)}(${this.value(node)})`;
    if (form === "number") return this.number(node);
    if (form === "condition") return this.holds(node);
    return form === "value" ? this.value(node) : this.text(node);
  }

  private call({ name, args }: Call): string {
    const { apply, most, takes, gives } = functions[name];
    const codes = args.map((arg, index) => this.inForm(arg, formOfArgument(name, index)));
    if (!Number.isFinite(most)) codes.push(`[${codes.splice(takes.length - 1).join(", ")}]`);
    const code = `${this.writer.constant(apply)}(${codes.join(", ")})`;
    return gives === "number" ? this.finite(code) : code;
  }

  private quantifier({ name, item, args: [items, condition] }: Quantifier): string {
    const not = name === "all" ? "!" : "";
    return `(${not}${this.writer.some(this.value(items), item.depth, () => not + this.holds(condition))})`;
  }

  private tableRead({ asks, table, seenBy, args: [value] }: TableRead): string {
    const t = this.writer.temporary();
    const asked = asks === "address" ? this.text(value) : this.key(value, "equality");
    const method = asks === "address" ? "holdsAddress" : "row";
    const answer = `${this.writer.table(table)}.${method}(${t}, ${this.writer.latestArrival(seenBy)})`;
    return `((${t} = ${asked}) === null ? null : ${answer} ${asks === "key" ? "!== undefined" : "?? null"})`;
  }

  private aggregate(node: Aggregate): string {
    const total = (name: Aggregate["name"]): string => this.writer.total(node.step, this.totalOf({ ...node, name }));
    if (node.name === "count" || kindOf(node) === "any") return total(node.name);
    return this.finite(node.name === "avg" ? `${total("sum")} / ${total("avg")}` : `${total(node.name)} ?? NaN`);
  }
}
