/** The conditions on one event that a step has. */
import type { Test } from "../generate/tuple-code.ts";
import { present } from "../present.ts";
import type { Plan } from "./plan.ts";

export function filtersOf({ query }: Plan, step: number): Test[] {
  return present(query.steps[step]).filters.map((filter) => ({
    signature: filter.signature,
    readings: [filter],
    write: ([value]) => `${value}`,
    threshold: filter.threshold,
  }));
}

/** That none of its `by` values is null. */
export function keyTestsOf({ query }: Plan, step: number): Test[] {
  return present(query.steps[step]).key.map((part) => ({
    signature: `has ${part.signature}`,
    readings: [part],
    write: ([value]) => `${value} !== null`,
  }));
}

/** What the joins ask of its event alone: terms that other steps make equal, and checks that read no other step. */
export function requirementsOf({ query, equals }: Plan, step: number): Test[] {
  if (query.steps[step]?.set) return [];
  const equalities = equals.flatMap((terms): Test[] => {
    const readings = terms.filter((term) => term.step === step);
    const write = ([first, ...others]: readonly string[]): string =>
      [`${first} !== null`, ...others.map((other) => `${other} === ${first}`)].join(" && ");
    const signature = JSON.stringify(["equal", ...readings.map((term) => term.signature)]);
    return readings.length > 1 ? [{ signature, readings, write }] : [];
  });
  const checks = query.conditions.flatMap((check): Test[] => {
    if (check.kind !== "check" || check.steps.some((other) => other !== step)) return [];
    const signature = `check ${check.text}`;
    return [{ signature, readings: [{ ...check, signature }], write: ([value]) => `${value}` }];
  });
  return [...equalities, ...checks];
}
