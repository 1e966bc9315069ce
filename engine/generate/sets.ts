/** Writes the code for set steps: their members, and the bounds that they put on the scan of a neighbour. */
import { OrderedList } from "../index/list.ts";
import { Members } from "../index/members.ts";
import { type Gap, stepsOf } from "../plan/gaps.ts";
import { timeColumn } from "../plan/layout.ts";
import { isRange, type Plan } from "../plan/plan.ts";
import { type Code, guarded } from "./code.ts";
import { after, before, earlierThan, type Limit, laterThan, lookupOf } from "./lookup.ts";
import { loopOver, rangeOf } from "./scan.ts";

export interface Gathering {
  readonly exhausted: string;
  /** A neighbour to disregard, which leaves that end of the gap open. */
  readonly ignoring?: number;
  /** The members will also be looked at with one of them left out. */
  readonly lessOne?: boolean;
}

export type Counts = Pick<Gap, "min" | "max">;

export interface Narrowing {
  readonly opening: string;
  readonly limits: readonly Limit[];
}

/** Whether a row or a condition reads the set, and not just its rule. */
export function isRead({ query }: Plan, { step }: Gap): boolean {
  const formulas = [query.output, query.score, query.suppressBy];
  return (
    formulas.some((one) => one?.steps.includes(step)) || query.conditions.some((one) => stepsOf(one).includes(step))
  );
}

/** Whether a `Detail` gives its size: it has bounds, and its size is known without visiting its members. */
export function isCounted(gap: Gap): boolean {
  return gap.max > 0 && (gap.min > 0 || Number.isFinite(gap.max)) && isRange(gap);
}

/** Declares `name` as the members of a gap. If they are no range, it gathers only as many as can matter. */
export function membersOf(code: Code, gap: Gap, name: string, { exhausted, ignoring, lessOne }: Gathering): string {
  const { step, place, end, conditions } = gap;
  const limits: Limit[] = [];
  if (gap.after !== undefined && gap.after !== ignoring) limits.push(after(`t${gap.after}`));
  if (gap.before !== undefined && gap.before !== ignoring) limits.push(before(`t${gap.before}`, !gap.inclusive));
  if (end && place === "leading") limits.push(laterThan(`ts(t${end.step}) - ${end.span}`));
  if (end && place === "trailing") limits.push(earlierThan(code.endOf(`ts(t${end.step})`, end.span)));
  const anchors = gap.needs.filter((other) => other !== ignoring);
  const range = rangeOf(code, lookupOf(code, step, anchors, conditions, limits), timeColumn);
  const declared = (list: string, from: string, to: string): string =>
    `const ${name} = new ${code.constant(Members, "the members of a set")}(work, ${list}, ${from}, ${to}, ${gap.last ?? "Infinity"}, ${to});`;
  if (isRange(gap)) return `${range.opening}\n${declared(range.list, range.from, range.to)}`;

  const settledByMin = gap.max === Number.POSITIVE_INFINITY && !lessOne && !isRead(code.plan, gap);
  const enough = settledByMin ? gap.min : gap.max + (lessOne ? 2 : 1);
  const checks = conditions.flatMap((one) => (one.kind === "check" ? [code.apply(one)] : []));
  const [found, label] = [code.fresh("found"), code.fresh("gather")];
  const keep = `${found}.insert(t${step}); if (${found}.size >= ${enough}) break ${label};`;
  return `${range.opening}
    const ${found} = new ${code.constant(OrderedList, "an empty list")}(${code.constant(code.layout.byTime, "event order")});
    ${label}: { ${loopOver(code, range, { exhausted }, guarded(checks, keep))} }
    ${declared(found, "0", `${found}.size`)}`;
}

export function countHolds({ min, max }: Gap, name: string): string {
  const bounds = [min > 0 ? `${name}.size >= ${min}` : [], Number.isFinite(max) ? `${name}.size <= ${max}` : []];
  return bounds.flat().join(" && ") || "true";
}

/** Whether the members on one side of `step` are known before it is bound, so that their number can bound its scan. */
export function narrows(gap: Gap, step: number, bound: readonly number[]): boolean {
  const beside = (step === gap.after || step === gap.before) && step !== gap.end?.step && !gap.reads.includes(step);
  return beside && isRange(gap) && gap.needs.every((other) => other === step || bound.includes(other));
}

/** Keeps `step` beyond the `min`th member, and no further than the member after the `max`th. */
export function narrowing(code: Code, gap: Gap, step: number, { min, max }: Counts = gap): Narrowing {
  const [members, nearest, furthest] = [code.fresh("members"), code.fresh("nearest"), code.fresh("furthest")];
  const [nth, beyond, short] = step === gap.before ? ["nth", after, before] : ["nthLast", before, after];
  const lines = [membersOf(code, gap, members, { exhausted: "", ignoring: step })];
  const limits: Limit[] = [];
  if (min > 0) {
    lines.push(`const ${nearest} = ${members}.${nth}(${min});`);
    limits.push(beyond(nearest));
  }
  if (Number.isFinite(max)) {
    lines.push(`const ${furthest} = ${members}.${nth}(${max + 1});`);
    limits.push(short(furthest, false));
  }
  return { opening: lines.join("\n"), limits };
}

/** The counts, with one member included, at which that member makes a difference to a match. */
export function tellingCounts(plan: Plan, gap: Gap, changing: readonly Gap[]): Counts {
  const { min, max } = gap;
  if (changing.length > 1 || isRead(plan, gap)) return { min, max: max + 1 };
  return { min: min > 0 ? min : max + 1, max: Number.isFinite(max) ? max + 1 : min };
}
