/** Decides where each conjunct is applied: to one event on arrival, to a set's members, or to a match. */
import { signatureOf } from "./expression/print.ts";
import { type Expression, hasAggregate, stepsOf } from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";
import type { ResolvedStep } from "./steps.ts";

export interface PlacedStep extends ResolvedStep {
  /** Conjuncts on this step's event alone, wherever they were written, without repeats. */
  readonly filters: readonly Expression[];
  /** For a set step, the conjuncts of its `where` that name single steps. */
  readonly memberConditions: readonly Expression[];
}

export interface Placed extends Resolved {
  readonly steps: readonly PlacedStep[];
  /** Conjuncts on several steps, on sets, or on nothing. */
  readonly conditions: readonly Expression[];
}

export function place(resolved: Resolved): Placed {
  const filters = resolved.steps.map(() => new Map<string, Expression>());
  const conditions: Expression[] = [];
  const assign = (conjunct: Expression, own: ResolvedStep | undefined, others: Expression[]): void => {
    const [step = own?.position, ...more] = stepsOf(conjunct);
    const alone = step !== undefined && more.length === 0 && !hasAggregate(conjunct);
    // What a set's `where` says of a single step decides who is a member, not whether there is a match.
    if (alone && (own?.set === undefined || step === own.position)) filters[step]?.set(signatureOf(conjunct), conjunct);
    else others.push(conjunct);
  };
  const memberConditions = resolved.steps.map((step) => {
    const ofMembers: Expression[] = [];
    for (const conjunct of step.where) assign(conjunct, step, step.set ? ofMembers : conditions);
    return ofMembers;
  });
  for (const conjunct of resolved.where) assign(conjunct, undefined, conditions);
  const steps = resolved.steps.map((step, position) => ({
    ...step,
    filters: [...(filters[position]?.values() ?? [])],
    memberConditions: memberConditions[position] ?? [],
  }));
  return { ...resolved, steps, conditions };
}
