/** Splits a condition into the parts that must each be true, in the form that an index can recognise. */
import { argument, type Comparison, type Expression, isComparison, type Operator } from "./tree.ts";

// Under null logic a comparison is false exactly when its opposite is true.
const opposites: Readonly<Record<Comparison, Comparison>> = {
  "=": "!=",
  "!=": "=",
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
};

export function conjunctsOf(node: Expression, negated = false): Expression[] {
  const operation = (operator: Operator, ...args: [Expression, ...Expression[]]): Expression => ({
    kind: "operation",
    operator,
    args,
    column: node.column,
  });
  if (node.kind === "operation") {
    const { operator, args } = node;
    if (operator === "not") return conjunctsOf(args[0], !negated);
    if (operator === (negated ? "or" : "and")) return args.flatMap((arg) => conjunctsOf(arg, negated));
    if (negated && isComparison(operator)) return [{ ...node, operator: opposites[operator] }];
    if (!negated && operator === "between") {
      return [operation(">=", args[0], argument(node, 1)), operation("<=", args[0], argument(node, 2))];
    }
  }
  return [negated ? operation("not", node) : node];
}

/** A comparison turned so that its operator is neither `>` nor `>=`. */
export interface Sides {
  readonly operator: "=" | "!=" | "<" | "<=";
  readonly left: Expression;
  readonly right: Expression;
}

export function sidesOf(node: Expression): Sides | undefined {
  if (node.kind !== "operation" || !isComparison(node.operator)) return undefined;
  const [left, right] = [node.args[0], argument(node, 1)];
  if (node.operator === ">") return { operator: "<", left: right, right: left };
  if (node.operator === ">=") return { operator: "<=", left: right, right: left };
  return { operator: node.operator, left, right };
}
