/** Expressions back as text that parses to the same tree. */
import { softKeywords } from "./names.ts";
import { isPlainName } from "./tokens.ts";
import { argument, choiceOf, type Expression, type Operation, type Operator, type Path } from "./tree.ts";

const comparing = 5;
const tightest = 9;
const precedences: Partial<Record<Operator, number>> = {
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
  case: tightest,
  "case of": tightest,
  index: tightest,
};

const isKeyTest = (node: Expression): boolean => node.kind === "table read" && node.asks === "key";

function precedenceOf(node: Expression): number {
  if (node.kind === "operation") return precedences[node.operator] ?? comparing;
  // `-1` is a literal, so the negation of a literal keeps its brackets.
  return isKeyTest(node) ? comparing : node.kind === "literal" ? tightest - 0.5 : tightest;
}

const inBackticks = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

function printSuffix(path: Path): string {
  const parts = path.map((part) =>
    typeof part === "number" ? `[${part}]` : `.${isPlainName(part) ? part : inBackticks(part)}`,
  );
  return parts.join("");
}

/** A field as users write it: `geo.country`, `items[0].price`. */
export function printPath(path: Path): string {
  return printSuffix(path).slice(1);
}

type Show = (node: Expression) => string;

function operandOf(node: Expression, show: Show, least: number): string {
  return precedenceOf(node) < least ? `(${show(node)})` : show(node);
}

function printChoice(node: Operation<Expression>, show: Show): string {
  const { subject, branches, otherwise } = choiceOf(node);
  // After `case`, a sign would be read as arithmetic on a field of that name.
  const head = subject && (subject.kind === "field" ? ` ${show(subject)}` : ` (${show(subject)})`);
  const middle = branches.map(([when, then]) => ` when ${show(when)} then ${show(then)}`).join("");
  return `case${head ?? ""}${middle} else ${show(otherwise)} end`;
}

function printOperation(node: Operation<Expression>, show: Show, not: "" | "not " = ""): string {
  const { operator, args } = node;
  const own = precedenceOf(node);
  const operand = (arg: Expression, least = own + 1): string => operandOf(arg, show, least);
  const [first] = args;
  switch (operator) {
    case "and":
    case "or":
      return args.map((arg) => operand(arg)).join(` ${operator} `);
    case "not":
      if (first.kind === "operation" && ["in", "between", "like", "ilike", "is null"].includes(first.operator)) {
        return printOperation(first, show, "not ");
      }
      if (first.kind === "table read" && isKeyTest(first)) {
        return `${operand(first.args[0], comparing + 1)} not in @${first.table}`;
      }
      return `not ${operand(first, comparing + 1)}`;
    case "negate":
      return `-${operand(first)}`;
    case "is null":
      return `${operand(first, comparing + 1)} is ${not}null`;
    case "in":
      return `${operand(first)} ${not}in (${args.slice(1).map(show).join(", ")})`;
    case "between":
      return `${operand(first)} ${not}between ${operand(argument(node, 1))} and ${operand(argument(node, 2))}`;
    case "case":
    case "case of":
      return printChoice(node, show);
    case "index":
      return `${operand(first, tightest)}[${show(argument(node, 1))}]`;
    default: {
      const escaped = args[2] ? ` escape ${show(args[2])}` : "";
      return `${operand(first, own === comparing ? own + 1 : own)} ${not}${operator} ${operand(argument(node, 1))}${escaped}`;
    }
  }
}

function printer(asSignature: boolean): Show {
  const show: Show = (node) => {
    switch (node.kind) {
      case "literal":
        return asSignature ? JSON.stringify(node.value) : node.text;
      case "field":
        return asSignature ? printSuffix(node.path) : printPath([node.stepName, ...node.path]);
      case "item":
        if (asSignature) return `#${node.depth}`;
        return softKeywords.includes(node.name.toLowerCase()) ? inBackticks(node.name) : printPath([node.name]);
      case "part":
        return operandOf(node.args[0], show, tightest) + printSuffix(node.path);
      case "call":
        return `${node.name}(${node.args.map(show).join(", ")})`;
      case "quantifier":
        return `${node.name}(${show(node.args[0])}, ${show(node.item)} -> ${show(node.args[1])})`;
      case "table read":
        if (node.asks === "key") return `${operandOf(node.args[0], show, comparing + 1)} in @${node.table}`;
        if (node.asks === "row") return `@${node.table}[${show(node.args[0])}]`;
        return `in_network(${show(node.args[0])}, @${node.table})`;
      case "aggregate": {
        const of = node.of ? show(node.of) : printPath([node.stepName]);
        const fraction = node.fraction === undefined ? "" : `, ${node.fraction}`;
        return `${node.name}(${node.distinct ? "distinct " : ""}${of}${fraction})`;
      }
      case "operation":
        return printOperation(node, show);
    }
  };
  return show;
}

export const print: Show = printer(false);

/**
 * Names an expression over one event, without its step and with one spelling for each literal: equal signatures give
 * equal values in any step of any pattern. It does not parse.
 */
export const signatureOf: Show = printer(true);
