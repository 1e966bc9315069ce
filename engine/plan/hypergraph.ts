/** A query as the paper sees it: atoms over variables, predicates, and output variables. */
import type { Condition, Query, Variable } from "../query.ts";
import { Equivalence } from "./equivalence.ts";

export type Variables = ReadonlySet<string>;

export interface Atom {
  readonly step: number;
  readonly variables: Variables;
}

export interface Hypergraph {
  readonly atoms: readonly Atom[];
  /** Each predicate is known by the variables that it reads. */
  readonly predicates: readonly Variables[];
  readonly output: Variables;
}

/** `by` and equalities between fields become shared variables; other conditions, and the order, become predicates. */
export function hypergraphOf(query: Query, singles: readonly number[], conditions: readonly Condition[]): Hypergraph {
  const shared = new Equivalence();
  const fieldsOfSteps = new Map(singles.map((step) => [step, new Set([`${step}`])]));
  const mention = ({ step, name }: Variable): string => {
    const variable = `${step}.${name}`;
    fieldsOfSteps.get(step)?.add(variable);
    return variable;
  };

  const predicates: string[][] = [];
  for (const step of singles) {
    for (const [part, { field, signature }] of (query.steps[step]?.key ?? []).entries()) {
      shared.join(`by.${part}`, mention({ step, name: field ?? signature }));
    }
  }
  for (const condition of conditions) {
    if (condition.kind === "equal" && condition.left.field !== undefined && condition.right.field !== undefined) {
      const left = mention({ step: condition.left.step, name: condition.left.field });
      shared.join(left, mention({ step: condition.right.step, name: condition.right.field }));
    } else if (condition.fields.length > 0) predicates.push(condition.fields.map(mention));
  }
  for (let later = 1; query.ordered && later < singles.length; later++) {
    predicates.push(singles.slice(later - 1, later + 1).map((step) => mention({ step, name: "ts" })));
  }
  // The variable named after a step alone stands for all the fields that nothing mentions.
  const output = query.output.fields?.map(mention) ?? [...fieldsOfSteps.values()].flatMap((fields) => [...fields]);

  const variables = (fields: Iterable<string>): Variables => new Set([...fields].map((field) => shared.leader(field)));
  return {
    atoms: [...fieldsOfSteps].map(([step, fields]) => ({ step, variables: variables(fields) })),
    predicates: predicates.map(variables),
    output: variables(output),
  };
}
