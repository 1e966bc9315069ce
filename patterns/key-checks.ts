/** What the keys of a well-shaped pattern must satisfy together. */
import { parseDuration } from "./duration.ts";
import { type PatternFault, pointer, quote } from "./errors.ts";
import { eventStepName, listOf, mostHistories, type Pattern, type PatternStep } from "./schema.ts";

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
  const [own, shared] = [listOf(step.by).length, listOf(pattern.by).length];
  if (step.by !== undefined && own !== shared) {
    const lack = shared === 0 ? 'the pattern has no "by"' : `this step names ${own} and the pattern ${shared}`;
    yield ["by", `A step's "by" has one field for each in the pattern's "by", but ${lack}.`];
  }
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

function* eventRuleBreaches({ sequence, all, history = {} }: Pattern): Generator<PatternFault> {
  if (sequence || all) yield { path: "/on", message: `Give "on" or "${sequence ? "sequence" : "all"}", not both.` };
  const histories = Object.entries(history);
  if (histories.length > mostHistories) {
    yield { path: "/history", message: `A rule may have ${mostHistories} histories, not ${histories.length}.` };
  }
  for (const [name, keys] of histories) {
    const path = pointer(["history", name]);
    if (name === "") yield { path, message: "A history needs a name." };
    if (name === eventStepName)
      yield { path, message: `"${name}" names the event itself. Give the history another name.` };
    if (millisecondsOf(keys.for) === 0) yield { path: `${path}/for`, message: '"for" must be more than 0.' };
  }
}

function* listBreaches(pattern: Pattern): Generator<PatternFault> {
  const steps = pattern.sequence ?? pattern.all;
  if (steps === undefined) {
    const message = 'A pattern needs its steps, under "sequence" or "all". An event rule has "on" in their place.';
    return yield { path: "", message };
  }
  if (pattern.sequence && pattern.all) return yield { path: "/all", message: 'Give "sequence" or "all", not both.' };
  const list = pattern.sequence ? "sequence" : "all";
  if (pattern.history) {
    yield {
      path: "/history",
      message: `"history" needs "on" in place of "${list}". In a sequence, use a step with "count".`,
    };
  }
  if (pattern.sequence && !steps.some(isSingle)) {
    const message =
      'A pattern needs a single step: one without "count" or "absent". For "5 events", count 4 and add a step for the fifth.';
    yield { path: "/sequence", message: `${message} Or write an event rule, with "on" and "history".` };
  }
  if (pattern.lateness !== undefined && pattern.within === undefined) {
    yield { path: "/lateness", message: '"lateness" needs "within". Without a window no event is late.' };
  }
  for (const [index, step] of steps.entries()) {
    for (const [key, message] of stepBreaches(step, index, pattern)) {
      yield { path: pointer(key === undefined ? [list, index] : [list, index, key]), message };
    }
  }
}

export function* breachesOf(pattern: Pattern): Generator<PatternFault> {
  if (millisecondsOf(pattern.within) === 0) yield { path: "/within", message: '"within" must be more than 0.' };
  yield* pattern.on === undefined ? listBreaches(pattern) : eventRuleBreaches(pattern);
  if (pattern.score === undefined) return;
  if (pattern.mode === "pull") {
    yield {
      path: "/score",
      message: 'A pattern in pull mode cannot have a "score": it looks for no match as an event arrives.',
    };
  } else if (pattern.sequence?.slice(-1).every(isSingle) === false) {
    const message =
      'A pattern that ends in a set step cannot have a "score": its match is known only at the deadline, after the event was scored.';
    yield { path: "/score", message };
  }
}
