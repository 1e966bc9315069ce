/** Recursive descent with SQL's precedence. Linear in the text; neither the stack nor a tree passes the depth limit. */
import { ExpressionError, quote } from "../errors.ts";
import { defaultPatternLimits } from "../limits.ts";
import { didYouMean } from "../suggest.ts";
import { keywords, type Token, tokenize } from "./tokens.ts";
import { type Arithmetic, isComparison, type Name, type Operator, type Syntax } from "./tree.ts";

const constants: ReadonlyMap<string | undefined, boolean | null> = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

class Parser {
  private readonly tokens: readonly Token[];
  private readonly end: Token;
  private readonly maxDepth: number;
  private readonly heights = new Map<Syntax, number>();
  private at = 0;
  private depth = 0;

  constructor(source: string, maxDepth: number) {
    this.tokens = tokenize(source);
    this.end = { kind: "end", text: "", value: "", column: source.length + 1 };
    this.maxDepth = maxDepth;
  }

  whole(): Syntax {
    const expression = this.or();
    const next = this.peek();
    if (next.kind === "end") return expression;
    const hint = didYouMean(next.text, keywords) || " A name with spaces goes in backticks, and text in quotes.";
    throw this.expected("an operator", next.kind === "word" ? hint : "");
  }

  private or(): Syntax {
    return this.chain("or", () => this.chain("and", () => this.not()));
  }

  private chain(operator: "and" | "or", operand: () => Syntax): Syntax {
    const args: [Syntax, ...Syntax[]] = [operand()];
    const token = this.peek();
    while (this.take(operator)) args.push(operand());
    return args.length === 1 ? args[0] : this.operation(token, operator, args);
  }

  private not(): Syntax {
    const token = this.peek();
    if (this.peek(1).symbol === "." || !this.take("not")) return this.nullTest();
    return this.operation(token, "not", [this.nested(() => this.not())]);
  }

  private nullTest(): Syntax {
    const subject = this.comparison();
    const token = this.peek();
    if (!this.take("is")) return subject;
    const negated = this.take("not");
    this.require("null", ' To compare values, write "=" or "!=".');
    const test = this.operation(token, "is null", [subject]);
    return negated ? this.operation(token, "not", [test]) : test;
  }

  private comparison(): Syntax {
    const left = this.sum();
    const token = this.peek();
    if (this.take("not")) {
      const test = this.membership(left);
      if (test === undefined) throw this.expected('"in", "between" or "like"');
      return this.operation(token, "not", [test]);
    }
    const { symbol = "" } = token;
    if (!isComparison(symbol)) return this.membership(left) ?? left;
    this.at++;
    const comparison = this.operation(token, symbol, [left, this.sum()]);
    if (!isComparison(this.peek().symbol ?? "")) return comparison;
    throw new ExpressionError("Comparisons cannot be chained", this.peek().column, ' Write "a < b and b < c".');
  }

  private membership(subject: Syntax): Syntax | undefined {
    const token = this.peek();
    if (this.take("like")) return this.operation(token, "like", [subject, this.sum()]);
    if (this.take("in")) {
      this.require("(", " Write a list as in ('FR', 'DE').");
      return this.operation(token, "in", [subject, ...this.list()]);
    }
    if (!this.take("between")) return undefined;
    const low = this.sum();
    this.require("and");
    return this.operation(token, "between", [subject, low, this.sum()]);
  }

  private sum(): Syntax {
    return this.arithmetic(["+", "-"], () => this.arithmetic(["*", "/", "%"], () => this.signed()));
  }

  private arithmetic(operators: readonly Arithmetic[], operand: () => Syntax): Syntax {
    for (let left = operand(); ; ) {
      const token = this.peek();
      const operator = operators.find((candidate) => this.take(candidate));
      if (operator === undefined) return left;
      left = this.operation(token, operator, [left, operand()]);
    }
  }

  private signed(): Syntax {
    const token = this.peek();
    if (this.take("+")) return this.nested(() => this.signed());
    if (!this.take("-")) return this.primary();
    const operand = this.nested(() => this.signed());
    if (operand.kind !== "literal" || !/^[\d.]/.test(operand.text)) return this.operation(token, "negate", [operand]);
    const value = typeof operand.value === "number" ? 0 - operand.value : `-${operand.value}`;
    return { kind: "literal", value, text: `-${operand.text}`, column: token.column };
  }

  private primary(): Syntax {
    const { kind, symbol, text, value, column } = this.peek();
    const next = this.peek(1).symbol;
    if (kind === "word" && symbol === undefined && next === "(") return this.invocation();
    if (kind === "name" || (kind === "word" && (symbol === undefined || next === "."))) return this.name();
    if (kind === "literal" || constants.has(symbol)) {
      this.at++;
      return { kind: "literal", value: kind === "literal" ? value : (constants.get(symbol) ?? null), text, column };
    }
    if (!this.take("(")) {
      throw this.expected("a value", kind === "word" ? ` If it is a name, write \`${text}\` in backticks.` : "");
    }
    const inner = this.nested(() => this.or());
    this.require(")");
    return inner;
  }

  private name(): Name {
    const { column } = this.peek();
    const path: [string, ...string[]] = [this.segment()];
    while (this.take(".")) path.push(this.segment());
    this.checkDepth(path.length - 1, column);
    return { kind: "name", path, column };
  }

  private segment(): string {
    const { kind, value } = this.peek();
    if (kind !== "word" && kind !== "name") throw this.expected("a field's name", " An odd name goes in backticks.");
    this.at++;
    return String(value);
  }

  private invocation(): Syntax {
    const { text: name, column } = this.peek();
    this.at += 2;
    const distinct = this.peek().text.toLowerCase() === "distinct" && ![".", ")"].includes(this.peek(1).text);
    if (distinct) this.at++;
    if (this.peek().symbol === "*") throw this.expected("a value", " To count a set step, name it: count(step).");
    const args = this.take(")") ? [] : this.list();
    return this.measured({ kind: "invocation", name, distinct, args, column }, args);
  }

  /** The rest of a list whose opening bracket was taken. */
  private list(): Syntax[] {
    const items: Syntax[] = [];
    do items.push(this.nested(() => this.or()));
    while (this.take(","));
    this.require(")");
    return items;
  }

  private operation({ column }: Token, operator: Operator, args: readonly [Syntax, ...Syntax[]]): Syntax {
    return this.measured({ kind: "operation", operator, args, column }, args);
  }

  private measured(node: Syntax, args: readonly Syntax[]): Syntax {
    const height = 1 + args.reduce((highest, arg) => Math.max(highest, this.heights.get(arg) ?? 0), 0);
    this.checkDepth(height, node.column);
    this.heights.set(node, height);
    return node;
  }

  private nested(parse: () => Syntax): Syntax {
    this.checkDepth(++this.depth, this.peek().column);
    const inner = parse();
    this.depth--;
    return inner;
  }

  private checkDepth(depth: number, column: number): void {
    if (depth <= this.maxDepth) return;
    const problem = `The expression is nested more than ${this.maxDepth} deep (the limit maxExpressionDepth)`;
    throw new ExpressionError(problem, column, "", "maxExpressionDepth");
  }

  private peek(ahead = 0): Token {
    return this.tokens[this.at + ahead] ?? this.end;
  }

  private take(symbol: string): boolean {
    const found = this.peek().symbol === symbol;
    if (found) this.at++;
    return found;
  }

  private require(symbol: string, hint = ""): void {
    if (!this.take(symbol)) throw this.expected(`"${symbol}"`, hint);
  }

  private expected(what: string, hint = ""): ExpressionError {
    const { kind, text, column } = this.peek();
    return new ExpressionError(`Expected ${what} but found ${kind === "end" ? "the end" : quote(text)}`, column, hint);
  }
}

/** Throws an `ExpressionError` at the first fault. */
export function parseExpression(source: string, maxDepth = defaultPatternLimits.maxExpressionDepth): Syntax {
  return new Parser(source, maxDepth).whole();
}
