/**
 * Writes the JavaScript of one function over expressions. Each method gives the code of an expression in one form,
 * and writes each operand once, so the code is linear in the expression. Names and literals go in as constants.
 * For numbers and short lists the code calls nothing and allocates nothing.
 */
import type { Total } from "../../engine/query.ts";
import { keyOf, numberOf, orderKeyOf, spellingOf } from "../values.ts";
import type { FunctionWriter } from "./function-writer.ts";
import { formOfArgument, functions } from "./functions.ts";
import { kindOf } from "./kinds.ts";
import { likeOperator } from "./like.ts";
import {
  type Aggregate,
  argument,
  type Call,
  type Comparison,
  type Expression,
  isComparison,
  isTime,
  type Operation,
} from "./tree.ts";

/** `equality`: any key. `order`: no arrays or objects. `number`: numbers alone. */
export type Purpose = "equality" | "order" | "number";

export class Emitter {
  private readonly writer: FunctionWriter;
  private readonly totalOf: (aggregate: Aggregate) => Total;

  constructor(writer: FunctionWriter, totalOf: (aggregate: Aggregate) => Total) {
    this.writer = writer;
    this.totalOf = totalOf;
  }

  /** A boolean: whether the condition is true. It need not tell false from null, which makes the usual ones short. */
  holds(node: Expression): string {
    if (node.kind !== "operation") return `${this.truth(node)} === true`;
    const { operator, args } = node;
    if (operator === "and" || operator === "or") {
      return this.nested(() => `(${args.map((arg) => this.holds(arg)).join(operator === "and" ? " && " : " || ")})`);
    }
    if (isComparison(operator) && operator !== "=" && operator !== "!=" && args.some((arg) => kindOf(arg) !== "any")) {
      return this.nested(() => `(${this.number(args[0])} ${operator} ${this.number(argument(node, 1))})`);
    }
    return `${this.truth(node)} === true`;
  }

  /** The value as it was sent or computed, or null. Never undefined. */
  value(node: Expression): string {
    if (node.kind === "literal") return this.constant(node.value);
    if (node.kind === "field") return this.writer.field(node);
    if (node.kind === "call" && kindOf(node) === "any") return this.call(node);
    if (node.kind === "aggregate" && kindOf(node) === "any") return this.aggregate(node);
    return kindOf(node) === "number" ? this.key(node, "number") : this.truth(node);
  }

  /** A `Key`, or null. */
  key(node: Expression, purpose: Purpose): string {
    const convert = purpose === "equality" ? keyOf : orderKeyOf;
    if (node.kind === "literal" && purpose !== "number") return this.constant(convert(node.value));
    if (isTime(node)) return this.number(node);
    const t = this.temporary();
    // Adding 0 turns -0 into 0.
    if (purpose === "number" || kindOf(node) !== "any")
      return `((${t} = ${this.number(node)}) === ${t} ? ${t} + 0 : null)`;
    return `(${this.isFinite(t, node)} ? ${t} + 0 : ${this.constant(convert)}(${t}))`;
  }

  private constant(value: unknown): string {
    return this.writer.constant(value);
  }

  private temporary(): string {
    return this.writer.temporary();
  }

  private nested(write: () => string): string {
    return this.writer.nested(write);
  }

  /** A finite number, or NaN for null, which arithmetic then carries along by itself. */
  private number(node: Expression): string {
    if (node.kind === "literal") return this.constant(numberOf(node.value));
    if (node.kind === "field" && isTime(node)) return this.writer.field(node);
    const t = this.temporary();
    const finite = (code: string): string => `((${t} = ${code}) - ${t} === 0 ? ${t} : NaN)`;
    if (kindOf(node) === "truth") return `((${t} = ${this.truth(node)}) === null ? NaN : ${t} ? 1 : 0)`;
    if (node.kind === "field" || kindOf(node) === "any") {
      return `(${this.isFinite(t, node)} ? ${t} : ${this.constant(numberOf)}(${t}))`;
    }
    if (node.kind === "call") return finite(this.call(node));
    if (node.kind === "aggregate" && node.name === "count") return this.aggregate(node);
    if (node.kind === "aggregate") return finite(this.aggregate(node));
    const operand = (index: number): string => this.nested(() => this.number(argument(node, index)));
    return node.operator === "negate" ? `(-${operand(0)})` : finite(`${operand(0)} ${node.operator} ${operand(1)}`);
  }

  /** Leaves the value in the temporary `t`. */
  private isFinite(t: string, node: Expression): string {
    return `typeof (${t} = ${this.value(node)}) === "number" && ${t} - ${t} === 0`;
  }

  private text(node: Expression): string {
    return `${this.constant(spellingOf)}(${this.value(node)})`;
  }

  /** True, false or null. */
  private truth(node: Expression): string {
    if (node.kind === "operation" && kindOf(node) === "truth") return this.nested(() => this.logic(node));
    const t = this.temporary();
    const ofNumber = (code: string): string => `((${t} = ${code}) === ${t} ? ${t} !== 0 : null)`;
    if (kindOf(node) === "number") return ofNumber(this.number(node));
    return `((${t} = ${this.value(node)}) === true || ${t} === false ? ${t} : ${ofNumber(`${this.constant(numberOf)}(${t})`)})`;
  }

  private logic(node: Operation<Expression>): string {
    const { operator, args } = node;
    const [subject, ...others] = args;
    if (isComparison(operator)) return this.compare(subject, [[operator, argument(node, 1)]], "and");
    switch (operator) {
      case "and":
      case "or":
        return this.connect(
          operator,
          args.map((arg) => this.truth(arg)),
        );
      case "between":
        return this.compare(
          subject,
          others.map((bound, index) => [index === 0 ? ">=" : "<=", bound]),
          "and",
        );
      case "in":
        return this.among(subject, others);
      case "like":
        return `${this.constant(likeOperator())}(${this.text(subject)}, ${this.text(argument(node, 1))})`;
      case "is null":
        return `(${this.value(subject)} === null)`;
      default: {
        const t = this.temporary();
        return `((${t} = ${this.truth(subject)}) === null ? null : !${t})`;
      }
    }
  }

  private connect(operator: "and" | "or", truths: readonly string[]): string {
    if (truths.length === 1) return truths.join("");
    const decisive = operator === "or";
    const named = truths.map((code) => ({ code, t: this.temporary() }));
    const decided = named.map(({ code, t }) => `(${t} = ${code}) === ${decisive}`).join(" || ");
    const unknown = named.map(({ t }) => `${t} === null`).join(" || ");
    return `(${decided} ? ${decisive} : ${unknown} ? null : ${!decisive})`;
  }

  /** Compares one subject with several values. The operators are all of equality, or all of order. */
  private compare(
    subject: Expression,
    tests: readonly (readonly [Comparison, Expression])[],
    join: "and" | "or",
  ): string {
    const equality = tests.some(([operator]) => operator === "=" || operator === "!=");
    // Only a number has an order with a number, so the other side may be read as one.
    const numeric = !equality && (kindOf(subject) !== "any" || tests.every(([, other]) => kindOf(other) !== "any"));
    const read = (node: Expression): string =>
      numeric ? this.number(node) : this.key(node, equality ? "equality" : "order");
    const [a, b] = [this.temporary(), this.temporary()];
    const truths = tests.map(([operator, other]) => {
      const second = `${b} = ${read(other)}`;
      if (numeric) return `(${a} ${operator} (${second}) ? true : ${a} === ${a} && ${b} === ${b} ? false : null)`;
      if (equality)
        return `((${second}) === null || ${a} === null ? null : ${a} ${operator === "=" ? "===" : "!=="} ${b})`;
      return `((${second}) === null || typeof ${a} !== typeof ${b} ? null : ${a} ${operator} ${b})`;
    });
    return `(${a} = ${read(subject)}, ${this.connect(join, truths)})`;
  }

  private among(subject: Expression, items: readonly Expression[]): string {
    if (!items.every((item) => item.kind === "literal")) {
      return this.compare(
        subject,
        items.map((item) => ["=", item]),
        "or",
      );
    }
    const keys = new Set(items.map(({ value }) => keyOf(value)));
    const t = this.temporary();
    const otherwise = keys.has(null) ? "null" : "false";
    return `((${t} = ${this.key(subject, "equality")}) === null ? null : ${this.constant(keys)}.has(${t}) || ${otherwise})`;
  }

  private call({ name, args }: Call): string {
    const { apply, most } = functions[name];
    const codes = args.map((arg, index) => {
      const form = formOfArgument(name, index);
      return this.nested(() =>
        form === "number" ? this.number(arg) : form === "text" ? this.text(arg) : this.value(arg),
      );
    });
    return `${this.constant(apply)}(${Number.isFinite(most) ? codes.join(", ") : `[${codes.join(", ")}]`})`;
  }

  private aggregate(node: Aggregate): string {
    const total = (name: Aggregate["name"]): string => this.writer.total(node.step, this.totalOf({ ...node, name }));
    if (node.name === "avg") return `${total("sum")} / ${total("avg")}`;
    return node.name === "min" || node.name === "max" ? `${total(node.name)} ?? NaN` : total(node.name);
  }
}
