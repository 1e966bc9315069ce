/** The code of the operators that give true, false or null, and of `case`. */
import { keyOf } from "../values.ts";
import type { Emitter } from "./emitter.ts";
import { kindOf } from "./kinds.ts";
import { likeOperator } from "./like.ts";
import { argument, type Comparison, choiceOf, type Expression, isComparison, type Operation } from "./tree.ts";

function connect({ writer }: Emitter, operator: "and" | "or", truths: readonly string[]): string {
  if (truths.length === 1) return truths.join("");
  const decisive = operator === "or";
  const named = truths.map((code) => ({ code, t: writer.temporary() }));
  const decided = named.map(({ code, t }) => `(${t} = ${code}) === ${decisive}`).join(" || ");
  const unknown = named.map(({ t }) => `${t} === null`).join(" || ");
  return `(${decided} ? ${decisive} : ${unknown} ? null : ${!decisive})`;
}

/** Compares one subject with several values. The operators are all of equality, or all of order. */
function compare(
  emitter: Emitter,
  subject: Expression,
  tests: readonly (readonly [Comparison, Expression])[],
  join: "and" | "or",
): string {
  const equality = tests.some(([operator]) => operator === "=" || operator === "!=");
  // Only a number has an order with a number, so the other side may be read as one.
  const numeric = !equality && (kindOf(subject) !== "any" || tests.every(([, other]) => kindOf(other) !== "any"));
  const read = (node: Expression): string =>
    numeric ? emitter.number(node) : emitter.key(node, equality ? "equality" : "order");
  const [a, b] = [emitter.writer.temporary(), emitter.writer.temporary()];
  const truths = tests.map(([operator, other]) => {
    const second = `${b} = ${read(other)}`;
    if (numeric) return `(${a} ${operator} (${second}) ? true : ${a} === ${a} && ${b} === ${b} ? false : null)`;
    if (equality)
      return `((${second}) === null || ${a} === null ? null : ${a} ${operator === "=" ? "===" : "!=="} ${b})`;
    return `((${second}) === null || typeof ${a} !== typeof ${b} ? null : ${a} ${operator} ${b})`;
  });
  return `(${a} = ${read(subject)}, ${connect(emitter, join, truths)})`;
}

function among(emitter: Emitter, subject: Expression, items: readonly Expression[]): string {
  if (!items.every((item) => item.kind === "literal")) {
    const tests = items.map((item) => ["=", item] as const);
    return compare(emitter, subject, tests, "or");
  }
  const keys = new Set(items.map(({ value }) => keyOf(value)));
  const t = emitter.writer.temporary();
  const found = `${emitter.writer.constant(keys)}.has(${t}) || ${keys.has(null) ? "null" : "false"}`;
  return `((${t} = ${emitter.key(subject, "equality")}) === null ? null : ${found})`;
}

/** True, false or null. */
export function logic(emitter: Emitter, node: Operation<Expression>): string {
  const { operator, args } = node;
  const [subject, ...others] = args;
  if (isComparison(operator)) return compare(emitter, subject, [[operator, argument(node, 1)]], "and");
  switch (operator) {
    case "and":
    case "or": {
      const truths = args.map((arg) => emitter.truth(arg));
      return connect(emitter, operator, truths);
    }
    case "between": {
      const tests = others.map((bound, index) => [index === 0 ? ">=" : "<=", bound] as const);
      return compare(emitter, subject, tests, "and");
    }
    case "in":
      return among(emitter, subject, others);
    case "like":
    case "ilike": {
      const mark = args[2]?.kind === "literal" ? String(args[2].value) : undefined;
      const like = emitter.writer.constant(likeOperator(operator === "ilike", mark));
      return `${like}(${emitter.text(subject)}, ${emitter.text(argument(node, 1))})`;
    }
    case "is null":
      return `(${emitter.value(subject)} === null)`;
    default: {
      const t = emitter.writer.temporary();
      return `((${t} = ${emitter.truth(subject)}) === null ? null : !${t})`;
    }
  }
}

/** Text that equals no value but itself, since it spells no number, however long. */
function isWord(node: Expression): boolean {
  return node.kind === "literal" && typeof node.value === "string" && /^[^\d.-]/.test(node.value);
}

/** A boolean: whether the operation is true. The usual conditions are shorter if false and null need not be told apart. */
export function shortTest(emitter: Emitter, node: Operation<Expression>): string | undefined {
  const { operator, args } = node;
  if (operator === "and" || operator === "or") {
    return `(${args.map((arg) => emitter.holds(arg)).join(operator === "and" ? " && " : " || ")})`;
  }
  if (!isComparison(operator) || operator === "!=") return undefined;
  const [left, right] = [args[0], argument(node, 1)];
  if (args.some((arg) => kindOf(arg) !== "any")) {
    return `(${emitter.number(left)} ${operator === "=" ? "===" : operator} ${emitter.number(right)})`;
  }
  return operator === "=" && args.some(isWord) ? `(${emitter.value(left)} === ${emitter.value(right)})` : undefined;
}

/** The value of a `case`. Its branches make one flat `||`, which V8 parses without recursion. */
export function choice(emitter: Emitter, node: Operation<Expression>): string {
  const { subject, branches, otherwise } = choiceOf(node);
  const [key, result] = [emitter.writer.temporary(), emitter.writer.temporary()];
  const start = subject ? `${key} = ${emitter.key(subject, "equality")}, ` : "";
  const tries = branches.map(([when, then]) => {
    const test = subject ? `${key} !== null && ${key} === ${emitter.key(when, "equality")}` : emitter.holds(when);
    return `${test} && (${result} = ${emitter.value(then)}, true)`;
  });
  return `(${start}${tries.join(" || ")} || (${result} = ${emitter.value(otherwise)}), ${result})`;
}
