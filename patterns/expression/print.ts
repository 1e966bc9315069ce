/** Expressions back as text that parses to the same tree. */
import { isPlainName } from "./tokens.ts";
import { argument, type Expression, type Operation, type Operator } from "./tree.ts";

const comparing = 5;
const precedence: Partial<Record<Operator, number>> = {
  or: 1,
  and: 2,
  not: 3,
  "is null": 4,
  "+": 6,
  "-": 6,
  "*": 7,
  "/": 7,
  "%": 7,
  negate: 8,
};

/** A field as users write it: `geo.country`. */
export function printPath(path: readonly string[]): string {
  return path.map((name) => (isPlainName(name) ? name : `\`${name.replaceAll("`", "``")}\``)).join(".");
}

type Show = (operand: Expression) => string;

function printOperation(node: Operation<Expression>, show: Show, not: "" | "not " = ""): string {
  const { operator, args } = node;
  const own = precedence[operator] ?? comparing;
  const operand = (arg: Expression, least = own + 1): string =>
    arg.kind === "operation" && (precedence[arg.operator] ?? comparing) < least ? `(${show(arg)})` : show(arg);
  const [first] = args;
  switch (operator) {
    case "and":
    case "or":
      return args.map((arg) => operand(arg)).join(` ${operator} `);
    case "not":
      if (first.kind === "operation" && ["in", "between", "like", "is null"].includes(first.operator)) {
        return printOperation(first, show, "not ");
      }
      return `not ${operand(first, comparing + 1)}`;
    case "negate":
      return first.kind === "literal" ? `-(${show(first)})` : `-${operand(first)}`;
    case "is null":
      return `${operand(first, comparing + 1)} is ${not}null`;
    case "in":
      return `${operand(first)} ${not}in (${args.slice(1).map(show).join(", ")})`;
    case "between":
      return `${operand(first)} ${not}between ${operand(argument(node, 1))} and ${operand(argument(node, 2))}`;
    default:
      return `${operand(first, own === comparing ? own + 1 : own)} ${not}${operator} ${operand(argument(node, 1))}`;
  }
}

function printer(withSteps: boolean, canonical = false): Show {
  const show: Show = (node) => {
    switch (node.kind) {
      case "literal":
        return canonical ? JSON.stringify(node.value) : node.text;
      case "field":
        return printPath(withSteps ? [node.stepName, ...node.path] : node.path);
      case "call":
        return `${node.name}(${node.args.map(show).join(", ")})`;
      case "aggregate":
        return `${node.name}(${node.distinct ? "distinct " : ""}${node.of ? show(node.of) : printPath([node.stepName])})`;
      case "operation":
        return printOperation(node, show);
    }
  };
  return show;
}

export const print: Show = printer(true);

/** An expression over one event, without its step's name: equal texts give equal values in any step. */
export const printBare: Show = printer(false);

/** Like `printBare`, with one spelling for each literal, so that patterns can share equal work. It does not parse. */
export const signatureOf: Show = printer(false, true);
