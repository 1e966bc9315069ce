/** Writes one level of enumeration: the scan that binds a step, and all that can be decided once it is bound. */

import type { Gap } from "../plan/gaps.ts";
import { timeColumn } from "../plan/layout.ts";
import type { Check, Condition } from "../query.ts";
import { type Code, guarded } from "./code.ts";
import { closeGate, gateLimit, gateOf } from "./gates.ts";
import { decidedBy, joinOf, type Limit, sortOf } from "./lookup.ts";
import { loopOver, type MarkLimit, type Range, rangeOf } from "./scan.ts";
import { countHolds, isCounted, isRead, membersOf, narrowing, narrows, tellingCounts } from "./sets.ts";

/** What a whole walk must satisfy, apart from the order and the equalities of single steps. */
export interface Scope {
  /** Conditions on events. */
  readonly conditions: readonly Condition[];
  readonly gaps: readonly Gap[];
  /** Checks that read the sets of `gaps`. */
  readonly totals: readonly Check[];
  /** Sets that the caller judges itself, both with one member and without it. */
  readonly changing: readonly Gap[];
  /** Whether a match must know the size of each set that `isCounted`. */
  readonly sized?: boolean;
  /** Runs when the allowed work is done. */
  readonly exhausted: string;
  /** Runs for each tuple that the indexes cannot rule out. */
  readonly onCandidate: string;
}

export interface Level {
  readonly step: number;
  readonly bound: readonly number[];
  readonly limits?: readonly Limit[];
  readonly marks?: readonly MarkLimit[];
  /** Further conditions on a tuple, as code. */
  readonly tests?: readonly string[];
  /** The probe that the level before has left to this one, along with counting its tuple as a candidate. */
  readonly probe?: string;
  /** What to do in place of the loop, if every tuple in the range would pass. */
  readonly wholesale?: (range: Range) => string;
}

export function bind(code: Code, scope: Scope, level: Level, body: string): string {
  const { step, bound, tests = [] } = level;
  const gaps = gapsDecidedBy(scope, step, bound);
  const narrowings = [
    ...gaps.filter((gap) => narrows(gap, step, bound)).map((gap) => narrowing(code, gap, step)),
    ...scope.changing
      .filter((gap) => narrows(gap, step, bound))
      .map((gap) => narrowing(code, gap, step, tellingCounts(code.plan, gap, scope.changing))),
  ];
  const gated = gaps.flatMap((gap) => gateOf(code, gap) ?? []).filter((gate) => gate.step === step);
  const marks = [...(level.marks ?? []), ...gated.map((gate) => gateLimit(code, gate))];
  const limits = [...(level.limits ?? []), ...narrowings.flatMap((one) => one.limits)];
  const lookup = joinOf(code, step, bound, scope.conditions, limits);
  const range = rangeOf(
    code,
    lookup,
    narrowings.length > 0 ? timeColumn : sortOf(lookup, (level.marks ?? []).length > 0),
  );
  const probing = level.probe && `if (${range.from} >= ${range.to}) ${level.probe};\nelse { ${scope.onCandidate} }`;
  const opening = [...narrowings.map((one) => one.opening), range.opening, probing ?? []].flat().join("\n");

  const open = gaps.filter(
    (gap) =>
      !gated.some((one) => one.gap === gap) &&
      (isRead(code.plan, gap) || (scope.sized && isCounted(gap)) || !narrows(gap, step, bound)),
  );
  const decided = decide(code, scope, step, bound, open, body);
  if (level.wholesale && decided === body && range.unmet.length + marks.length + tests.length === 0) {
    return `${opening}\n${level.wholesale(range)}`;
  }
  const passed = gated.reduce((inner, gate) => {
    const members = `s${gate.gap.step}`;
    return `${membersOf(code, gate.gap, members, scope)}
      if (${countHolds(gate.gap, members)}) {\n${inner}\n} else {\n${closeGate(code, gate, scope.exhausted)}\n}`;
  }, `${scope.onCandidate}\n${decided}`);
  return `${opening}\n${loopOver(code, range, { ...level, marks, exhausted: scope.exhausted }, guarded(tests, passed))}`;
}

/** Whether the level's range holds just the tuples that its loop would take, in a walk with no checks and no sets. */
export function isExactRange(code: Code, scope: Scope, { step, bound, limits = [], tests = [] }: Level): boolean {
  if (code.plan.gaps.length + tests.length > 0 || scope.conditions.some(({ kind }) => kind === "check")) return false;
  return new Set(joinOf(code, step, bound, scope.conditions, limits).limits.map(({ column }) => column)).size <= 1;
}

/** For the step that a walk starts from, which needs no scan. */
export function bindRoot(code: Code, scope: Scope, step: number, body: string): string {
  return decide(code, scope, step, [], gapsDecidedBy(scope, step, []), body);
}

function gapsDecidedBy({ gaps }: Scope, step: number, bound: readonly number[]): Gap[] {
  return gaps.filter(({ needs }) => needs.includes(step) && needs.every((one) => one === step || bound.includes(one)));
}

/** Guards `body` with the checks, the rules of `gaps`, and the conditions on totals, cheapest first. */
function decide(code: Code, scope: Scope, step: number, bound: readonly number[], gaps: Gap[], body: string): string {
  const checks = decidedBy(step, bound, scope.conditions).flatMap((one) => (one.kind === "check" ? [one] : []));
  const totals = scope.totals.filter(({ steps }) => {
    const needs = steps.flatMap((read) => scope.gaps.find((gap) => gap.step === read)?.needs ?? [read]);
    return needs.includes(step) && needs.every((one) => one === step || bound.includes(one));
  });
  const totalsHold = totals.map((check) => code.apply(check));
  const withSets = gaps.reduceRight(
    (inner, gap) =>
      `${membersOf(code, gap, `s${gap.step}`, scope)}\n${guarded([countHolds(gap, `s${gap.step}`)], inner)}`,
    guarded(totalsHold, body),
  );
  const checksHold = checks.map((check) => code.apply(check));
  return guarded(checksHold, withSets);
}

/** The conditions on single steps that are left once admission and the keys have done their part. */
export function joinConditionsOf({ plan }: Code): Condition[] {
  return plan.query.conditions.filter((one) =>
    one.kind === "check"
      ? one.steps.length > 1 && one.steps.every((step) => plan.singles.includes(step))
      : one.kind === "less",
  );
}

/** A scope with nothing but conditions on events. */
export function plainScope(conditions: readonly Condition[], exhausted: string): Scope {
  return { conditions, gaps: [], totals: [], changing: [], exhausted, onCandidate: "" };
}
