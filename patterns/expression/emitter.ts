/**
 * Writes the JavaScript of one function over expressions. Each method gives the code of an expression in one form,
 * and writes each operand once, so the code is linear in the expression. Names and literals go in as constants.
 * On the usual path (a plain object, a field under its exact name) the code calls nothing and allocates nothing.
 */
import { Source } from "../../engine/generate/source.ts";
import type { Event, Key, Reading } from "../../engine/query.ts";
import { keyOf, numberOf, orderKeyOf, spellingOf } from "../values.ts";
import { formOfArgument, functions } from "./functions.ts";
import { kindOf } from "./kinds.ts";
import { likeOperator } from "./like.ts";
import { memberFinder } from "./lookup.ts";
import { printBare } from "./print.ts";
import {
  type Aggregate,
  argument,
  type Call,
  type Comparison,
  type Expression,
  type FieldRead,
  isComparison,
  isTime,
  type Operation,
} from "./tree.ts";

/** `equality`: any key. `order`: no arrays or objects. `number`: numbers alone. */
export type Purpose = "equality" | "order" | "number";

const longestList = 1000;
const levelsPerFunction = 16;

/** An expression over one event, as the engine reads it. */
export function readingOf(node: Expression, purpose: Purpose, step: number): Reading {
  const emitter = new Emitter([step]);
  return {
    signature: `${kindOf(node) === "any" ? purpose : "number"} ${printBare(node)}`,
    read: emitter.compile<(event: Event) => Key | null>(emitter.key(node, purpose)),
  };
}

export function readerOf(node: Expression, step: number): (event: Event) => unknown {
  const emitter = new Emitter([step]);
  return emitter.compile(emitter.value(node));
}

export class Emitter {
  private readonly source = new Source();
  private readonly steps: readonly number[];
  private readonly temporaries: string[] = [];
  private readonly helpers: string[] = [];
  private depth = 0;

  /** The function takes one argument for each of `steps`. */
  constructor(steps: readonly number[]) {
    this.steps = steps;
  }

  /** The function that returns `result`. */
  compile<Compiled>(result: string): Compiled {
    const main = this.function("main", this.temporaries, result);
    return this.source.compile([...this.helpers, `return ${main};`].join("\n"));
  }

  constant(value: unknown): string {
    return this.source.constant(value);
  }

  input(step: number): string {
    return `step${step}`;
  }

  temporary(): string {
    const name = `t${this.temporaries.length}`;
    this.temporaries.push(name);
    return name;
  }

  /** A boolean: whether all the conditions are true. */
  holds(conditions: readonly Expression[]): string {
    return conditions.map((condition) => `${this.truth(condition)} === true`).join(" && ");
  }

  /** The value as it was sent or computed, or null. Never undefined. */
  value(node: Expression): string {
    if (node.kind === "literal") return this.constant(node.value);
    if (node.kind === "field") return this.field(node);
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

  private get parameters(): string {
    return this.steps.map((step) => this.input(step)).join(", ");
  }

  private function(name: string, temporaries: readonly string[], result: string): string {
    const locals = temporaries.length > 0 ? `var ${temporaries.join(", ")};` : "";
    return `function ${name}(${this.parameters}) { ${locals} return ${result}; }`;
  }

  /** Goes one level down. V8 parses by recursion, so every few levels begin a function of their own. */
  private nested(write: () => string): string {
    const outer = this.temporaries.length;
    this.depth++;
    const code = write();
    if (this.depth-- % levelsPerFunction !== 0) return code;
    const name = `part${this.helpers.length}`;
    this.helpers.push(this.function(name, this.temporaries.splice(outer), code));
    return `${name}(${this.parameters})`;
  }

  /** A finite number, or NaN for null, which arithmetic then carries along by itself. */
  private number(node: Expression): string {
    if (node.kind === "literal") return this.constant(numberOf(node.value));
    if (node.kind === "field" && isTime(node)) return this.field(node);
    const t = this.temporary();
    const finite = (code: string): string => `((${t} = ${code}) - ${t} === 0 ? ${t} : NaN)`;
    if (kindOf(node) === "truth") return `((${t} = ${this.truth(node)}) === null ? NaN : ${t} ? 1 : 0)`;
    if (node.kind === "field" || kindOf(node) === "any") {
      return `(${this.isFinite(t, node)} ? ${t} : ${this.constant(numberOf)}(${t}))`;
    }
    if (node.kind === "call") return finite(this.call(node));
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

  private field(node: FieldRead): string {
    const event = this.input(node.step);
    if (isTime(node)) return `${event}.ts`;
    const t = this.temporary();
    const prototypeOf = this.constant(Object.getPrototypeOf);
    const moves = node.path.map((name, depth) => {
      const holder = depth === 0 ? event : t;
      const find = `${this.constant(memberFinder(name))}(${holder}) ?? null`;
      if (name in Object.prototype) return `${t} = ${find}`;
      // V8 knows the prototype from the shape that it checked for the read, so the test is free.
      const found = this.temporary();
      const plain = `(${found} = ${holder}[${this.constant(name)}]) !== undefined && ${prototypeOf}(${holder}) === ${this.constant(Object.prototype)}`;
      return `${t} = ${depth === 0 ? "" : `${t} !== null && `}${plain} ? ${found} : ${find}`;
    });
    return `(${moves.join(", ")})`;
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

  private aggregate({ name, distinct, of, step }: Aggregate): string {
    const set = this.input(step);
    if (of === undefined) return `${set}.count`;
    if (name === "list") return `${set}.list(${this.constant(readerOf(of, step))}, ${longestList})`;
    const reading = this.constant(readingOf(of, name === "count" ? "equality" : "number", step));
    if (name === "count") return `${set}.${distinct ? "countDistinct" : "countOf"}(${reading})`;
    return name === "avg" ? `${set}.sum(${reading}) / ${set}.countOf(${reading})` : `${set}.${name}(${reading}) ?? NaN`;
  }
}
