/** Recursive descent with SQL's precedence. Linear in the text. */
import { ExpressionError } from "../errors.ts";
import { defaultPatternLimits } from "../limits.ts";
import { didYouMean } from "../suggest.ts";
import { keywords } from "./names.ts";
import { TokenReader } from "./token-reader.ts";
import type { Token } from "./tokens.ts";
import { type Arithmetic, isComparison, type Operator, type Syntax } from "./tree.ts";

const constants: ReadonlyMap<string | undefined, boolean | null> = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

const additive: readonly Arithmetic[] = ["+", "-"];
const multiplicative: readonly Arithmetic[] = ["*", "/", "%"];

class Parser extends TokenReader {
  private openCases = 0;

  whole(): Syntax {
    const expression = this.chain("or");
    const next = this.peek();
    if (next.kind === "end") return expression;
    const hint = didYouMean(next.text, keywords) || " A name with spaces goes in backticks, and text in quotes.";
    throw this.expected("an operator", next.kind === "word" ? hint : "");
  }

  /** One level down. The methods between here and `primary` are few, since each level keeps them all on the stack. */
  private inner(): Syntax {
    this.descend();
    return this.ascend(this.chain("or"));
  }

  private chain(operator: "and" | "or"): Syntax {
    const args: [Syntax, ...Syntax[]] = [operator === "or" ? this.chain("and") : this.not()];
    const token = this.peek();
    while (this.take(operator)) args.push(operator === "or" ? this.chain("and") : this.not());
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
    this.next();
    const comparison = this.operation(token, symbol, [left, this.sum()]);
    if (!isComparison(this.peek().symbol ?? "")) return comparison;
    throw new ExpressionError("Comparisons cannot be chained", this.peek().column, ' Write "a < b and b < c".');
  }

  private membership(subject: Syntax): Syntax | undefined {
    const token = this.peek();
    const operator = this.spelling();
    if (operator === "like" || operator === "ilike") {
      this.next();
      return this.operation(token, operator, [subject, this.sum(), ...(this.take("escape") ? [this.sum()] : [])]);
    }
    if (this.take("in")) {
      if (this.peek().kind === "table") return this.operation(token, "in", [subject, this.primary()]);
      this.require("(", " Write a list as in ('FR', 'DE').");
      return this.operation(token, "in", [subject, ...this.list()]);
    }
    if (!this.take("between")) return undefined;
    const low = this.sum();
    this.require("and");
    return this.operation(token, "between", [subject, low, this.sum()]);
  }

  private sum(operators: readonly Arithmetic[] = additive): Syntax {
    for (let left = operators === additive ? this.sum(multiplicative) : this.signed(); ; ) {
      const token = this.peek();
      const operator = operators.find((candidate) => this.take(candidate));
      if (operator === undefined) return left;
      left = this.operation(token, operator, [left, operators === additive ? this.sum(multiplicative) : this.signed()]);
    }
  }

  private signed(): Syntax {
    const token = this.peek();
    if (this.take("+")) return this.nested(() => this.signed());
    if (!this.take("-")) return this.suffixed(this.primary());
    const operand = this.nested(() => this.signed());
    if (operand.kind !== "literal" || !/^[\d.]/.test(operand.text)) return this.operation(token, "negate", [operand]);
    const value = typeof operand.value === "number" ? 0 - operand.value : `-${operand.value}`;
    return { kind: "literal", value, text: `-${operand.text}`, column: token.column };
  }

  /** A value with any `.field` and `[index]` after it. */
  private suffixed(start: Syntax): Syntax {
    for (let value = start; ; ) {
      const token = this.peek();
      if (value.kind !== "literal" && this.take(".")) value = this.extended(value, this.segment(), token);
      else if (value.kind !== "literal" && this.take("[")) value = this.indexed(value, token);
      else return value;
    }
  }

  private indexed(value: Syntax, bracket: Token): Syntax {
    const index = this.inner();
    this.require("]");
    const position = index.kind === "literal" && value.kind !== "table" ? index.value : undefined;
    return typeof position === "number" && Number.isSafeInteger(position)
      ? this.extended(value, position, bracket)
      : this.operation(bracket, "index", [value, index]);
  }

  private extended(value: Syntax, part: string | number, { column }: Token): Syntax {
    if (value.kind !== "name" && value.kind !== "part") {
      return this.measured({ kind: "part", path: [part], args: [value], column });
    }
    this.checkDepth(value.path.length, value.column);
    if (value.kind === "name") return { ...value, path: [...value.path, part] };
    return this.measured({ ...value, path: [...value.path, part] });
  }

  private primary(): Syntax {
    const { kind, symbol, text, value, column } = this.peek();
    const next = this.peek(1).symbol;
    if (this.opensCase()) return this.choice();
    if (kind === "word" && symbol === undefined && next === "(") return this.invocation();
    if (kind === "name" || (kind === "word" && (symbol === undefined || next === "."))) {
      return { kind: "name", path: [this.segment()], column };
    }
    if (kind === "table") return { kind, name: String(this.next().value), column };
    if (kind === "literal" || constants.has(symbol)) {
      this.next();
      return { kind: "literal", value: kind === "literal" ? value : (constants.get(symbol) ?? null), text, column };
    }
    if (!this.take("(")) {
      throw this.expected("a value", kind === "word" ? ` If it is a name, write \`${text}\` in backticks.` : "");
    }
    const inner = this.inner();
    this.require(")");
    return inner;
  }

  /** `case` is a field's name unless what follows could not follow a field. */
  private opensCase(): boolean {
    if (this.spelling() !== "case") return false;
    const { kind, symbol } = this.peek(1);
    if (symbol !== undefined) return symbol === "(" || constants.has(symbol) || (kind === "word" && this.isStepAt(1));
    const followers = this.openCases > 0 ? ["ilike", "escape", "then", "else", "end"] : ["ilike", "escape"];
    return kind !== "end" && (!followers.includes(this.spelling(1)) || this.isStepAt(1) || this.spelling(2) === "when");
  }

  private isStepAt(ahead: number): boolean {
    return this.spelling(ahead + 1) === ".";
  }

  private choice(): Syntax {
    const token = this.next();
    const hint = " Write case when x > 1 then 'a' else 'b' end.";
    this.openCases++;
    const hasSubject = this.spelling() !== "when" || this.isStepAt(0);
    if (!hasSubject) this.next();
    const args: [Syntax, ...Syntax[]] = [this.inner()];
    if (hasSubject) {
      this.require("when", hint);
      args.push(this.inner());
    }
    for (;;) {
      this.require("then", hint);
      args.push(this.inner());
      if (!this.take("when")) break;
      args.push(this.inner());
    }
    args.push(this.take("else") ? this.inner() : { kind: "literal", value: null, text: "null", column: token.column });
    this.require("end", hint);
    this.openCases--;
    return this.operation(token, hasSubject ? "case of" : "case", args);
  }

  private segment(): string {
    const { kind } = this.peek();
    if (kind !== "word" && kind !== "name") throw this.expected("a field's name", " An odd name goes in backticks.");
    return String(this.next().value);
  }

  private invocation(): Syntax {
    const { text: name, column } = this.next();
    this.next();
    const distinct = ![".", ")", "[", ","].includes(this.peek(1).text) && this.take("distinct");
    if (this.peek().symbol === "*") throw this.expected("a value", " To count a set step, name it: count(step).");
    const args = this.take(")") ? [] : this.list();
    return this.measured({ kind: "invocation", name, distinct, args, column });
  }

  /** The rest of a list whose opening bracket was taken. */
  private list(): Syntax[] {
    const items: Syntax[] = [];
    do items.push(this.spelling(1) === "->" ? this.lambda() : this.inner());
    while (this.take(","));
    this.require(")");
    return items;
  }

  private lambda(): Syntax {
    const { column } = this.peek();
    const parameter = this.segment();
    this.next();
    return this.measured({ kind: "lambda", parameter, args: [this.inner()], column });
  }

  private operation({ column }: Token, operator: Operator, args: readonly [Syntax, ...Syntax[]]): Syntax {
    return this.measured({ kind: "operation", operator, args, column });
  }
}

/** Throws an `ExpressionError` at the first fault. */
export function parseExpression(source: string, maxDepth = defaultPatternLimits.maxExpressionDepth): Syntax {
  return new Parser(source, maxDepth).whole();
}
