/** The parser's place in the tokens, and its count of depth: neither the stack nor a tree passes the limit. */
import { ExpressionError, quote } from "../errors.ts";
import { type Token, tokenize } from "./tokens.ts";
import type { Syntax } from "./tree.ts";

export class TokenReader {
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

  protected peek(ahead = 0): Token {
    return this.tokens[this.at + ahead] ?? this.end;
  }

  protected next(): Token {
    const token = this.peek();
    this.at++;
    return token;
  }

  /** A symbol, a keyword or any other word, in the spelling that the parser knows. */
  protected spelling(ahead = 0): string {
    const { kind, symbol, text } = this.peek(ahead);
    return symbol ?? (kind === "word" ? text.toLowerCase() : "");
  }

  protected take(spelling: string): boolean {
    const found = this.spelling() === spelling;
    if (found) this.at++;
    return found;
  }

  protected require(spelling: string, hint = ""): void {
    if (!this.take(spelling)) throw this.expected(`"${spelling}"`, hint);
  }

  protected expected(what: string, hint = ""): ExpressionError {
    const { kind, symbol, text, column } = this.peek();
    if (symbol === "[")
      return new ExpressionError('Unexpected "["', column, " A list goes in round brackets: x in (1, 2).");
    return new ExpressionError(`Expected ${what} but found ${kind === "end" ? "the end" : quote(text)}`, column, hint);
  }

  protected measured(node: Syntax & { readonly args: readonly Syntax[] }): Syntax {
    const height = 1 + node.args.reduce((highest, arg) => Math.max(highest, this.heights.get(arg) ?? 0), 0);
    this.checkDepth(height, node.column);
    this.heights.set(node, height);
    return node;
  }

  protected nested(parse: () => Syntax): Syntax {
    this.descend();
    return this.ascend(parse());
  }

  protected descend(): void {
    this.checkDepth(++this.depth, this.peek().column);
  }

  protected ascend(parsed: Syntax): Syntax {
    this.depth--;
    return parsed;
  }

  protected checkDepth(depth: number, column: number): void {
    if (depth <= this.maxDepth) return;
    const problem = `The expression is nested more than ${this.maxDepth} deep (the limit maxExpressionDepth)`;
    throw new ExpressionError(problem, column, "", "maxExpressionDepth");
  }
}
