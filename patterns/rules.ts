/** What the keys of a well-shaped pattern must satisfy together. */
import { parseDuration } from "./duration.ts";
import { type PatternFault, pointer, quote } from "./errors.ts";
import type { Pattern, PatternStep } from "./schema.ts";

export interface Bounds {
  readonly min: number;
  readonly max: number;
}

/** How many events a set step may bind. Undefined for a single step. */
export function boundsOf(step: PatternStep): Bounds | undefined {
  const count = step.absent ? { max: 0 } : step.count;
  if (count === undefined) return undefined;
  const max = count.max ?? Number.POSITIVE_INFINITY;
  return { min: count.min ?? Math.min(1, max), max };
}

export function millisecondsOf(duration: number | string | undefined): number | undefined {
  return duration === undefined ? undefined : parseDuration(duration);
}

const isSingle = (step: PatternStep): boolean => boundsOf(step) === undefined;

/** A key, or none for the step itself, and what is wrong with it. */
type Breach = readonly [key: string | undefined, message: string];

function* setBreaches(step: PatternStep, bounds: Bounds, outer: boolean, pattern: Pattern): Generator<Breach> {
  const within = millisecondsOf(pattern.within);
  if (step.absent && step.count) yield ["absent", 'A step has "absent" or "count", not both.'];
  if (bounds.min > bounds.max) yield ["count", `"min" (${bounds.min}) is above "max" (${bounds.max}).`];
  if (step.pick) yield ["pick", '"pick" is for single steps. A set step binds all the events that fit it.'];
  if (outer && within === undefined) {
    yield [undefined, 'A set step before the first or after the last single step needs "within" on the pattern.'];
  }
  const reach = millisecondsOf(step.for);
  if (reach === undefined) return;
  if (!outer) yield ["for", '"for" is for a set step before the first or after the last single step, not between two.'];
  else if (within !== undefined && reach > within) yield ["for", `"for" is longer than "within" (${pattern.within}).`];
}

function* stepBreaches(step: PatternStep, index: number, pattern: Pattern): Generator<Breach> {
  const steps = pattern.sequence ?? pattern.all ?? [];
  const before = steps.slice(0, index);
  if (before.some(({ as }) => as === step.as)) yield ["as", `An earlier step is also named ${quote(step.as)}.`];
  if (pattern.all) {
    for (const key of ["pick", "count", "absent", "for"] as const) {
      if (step[key] !== undefined && step[key] !== false) yield [key, `"${key}" needs "sequence" in place of "all".`];
    }
    return;
  }
  const bounds = boundsOf(step);
  const isFirst = !before.some(isSingle);
  if (bounds) return yield* setBreaches(step, bounds, isFirst || !steps.slice(index).some(isSingle), pattern);
  if (step.for !== undefined) yield ["for", '"for" needs a set step: one with "count" or "absent".'];
  if (step.pick === undefined || step.pick === "any") return;
  if (isFirst) yield ["pick", `"${step.pick}" needs a single step before this one.`];
  else if (step.pick === "adjacent" && !before.slice(-1).every(isSingle)) {
    yield ["pick", '"adjacent" needs the step just before it to be a single step.'];
  }
}

export function* breachesOf(pattern: Pattern): Generator<PatternFault> {
  const steps = pattern.sequence ?? pattern.all;
  if (steps === undefined) return yield { path: "", message: 'A pattern needs its steps, under "sequence" or "all".' };
  if (pattern.sequence && pattern.all) return yield { path: "/all", message: 'Give "sequence" or "all", not both.' };
  const list = pattern.sequence ? "sequence" : "all";
  if (pattern.sequence && !steps.some(isSingle)) {
    const message =
      'A pattern needs a single step: one without "count" or "absent". For "5 events", count 4 and add a step for the fifth.';
    yield { path: "/sequence", message };
  }
  if (millisecondsOf(pattern.within) === 0) yield { path: "/within", message: '"within" must be more than 0.' };
  if (pattern.lateness !== undefined && pattern.within === undefined) {
    yield { path: "/lateness", message: '"lateness" needs "within". Without a window no event is late.' };
  }
  for (const [index, step] of steps.entries()) {
    for (const [key, message] of stepBreaches(step, index, pattern)) {
      yield { path: pointer(key === undefined ? [list, index] : [list, index, key]), message };
    }
  }
}
