/** The window is no edge of the join tree. It bounds each scan by the times of the steps bound so far. */

import type { Gap } from "../plan/gaps.ts";
import { timeColumn } from "../plan/layout.ts";
import { type Code, extremeOf } from "./code.ts";
import { earlierThan, joinOf, type Limit, laterThan } from "./lookup.ts";
import { rangeOf } from "./scan.ts";
import { narrowing, narrows } from "./sets.ts";
import type { Walk } from "./walk.ts";

/** Code for two times, between which all single steps lie. */
export interface Window {
  readonly start: string;
  readonly end: string;
}

/** Further times that every single step must lie after, and before. `opening` declares them. */
export interface Reach {
  readonly opening: string;
  readonly floors: readonly string[];
  readonly ceilings: readonly string[];
}

export function windowOf(code: Code, anchors: readonly number[], { floors, ceilings }: Reach): Window {
  const { within, ordered } = code.plan.query;
  const known = Number.isFinite(within) && anchors.length > 0;
  const extreme = (which: "min" | "max"): string => {
    const times = (ordered ? [Math[which](...anchors)] : anchors).map((step) => `ts(t${step})`);
    return extremeOf(which, times);
  };
  return {
    start: extremeOf("max", known ? [`${extreme("max")} - ${within}`, ...floors] : floors),
    end: extremeOf("min", known ? [code.endOf(extreme("min"), within), ...ceilings] : ceilings),
  };
}

/** `member` is the set of which the first of `bound` is a member, if it is no single step. */
export function windowLimits(
  code: Code,
  step: number,
  bound: readonly number[],
  window: Window,
  member?: Gap,
): Limit[] {
  const { query } = code.plan;
  if (!Number.isFinite(query.within)) return [];
  // In a sequence, a bound step on one side is a tighter bound than the window.
  const anchors = member?.end ? bound.slice(1) : bound;
  const limits: Limit[] = [];
  if (!query.ordered || anchors.every((other) => other > step)) limits.push(laterThan(window.start));
  if (!query.ordered || anchors.every((other) => other < step)) limits.push(earlierThan(window.end));
  if (member?.end?.step !== step) return limits;
  const [time, { span }] = [`ts(t${member.step})`, member.end];
  return [...limits, member.place === "leading" ? earlierThan(code.endOf(time, span)) : laterThan(`${time} - ${span}`)];
}

/**
 * An outer set or a deadline can bound an end of a sequence from the root alone. The furthest tuple that it leaves
 * there then bounds every step on the way, so that none is scanned in vain. `next` is the step that is scanned first.
 */
export function reachOf(code: Code, { root, limits, floor }: Walk, next: number | undefined): Reach {
  const { query, singles, gaps } = code.plan;
  const given = { opening: "", floors: floor === undefined ? [] : [floor], ceilings: [] };
  if (typeof root !== "number" || !query.ordered || !Number.isFinite(query.within)) return given;
  const ends = [Math.min(...singles), Math.max(...singles)].filter((far) => far !== root && far !== next);
  return ends.reduce((reach: Reach, far) => {
    const narrowings = gaps
      .filter((gap) => gap.end && narrows(gap, far, [root]))
      .map((gap) => narrowing(code, gap, far));
    const bounds = [...narrowings.flatMap((one) => one.limits), ...limits(far)];
    if (bounds.length === 0) return reach;
    const window = windowLimits(code, far, [root], windowOf(code, [root], given));
    const { opening, list, from, to } = rangeOf(
      code,
      joinOf(code, far, [root], [], [...window, ...bounds]),
      timeColumn,
    );
    const name = code.fresh("reach");
    // The ends of a window are exclusive, and any margin is safe.
    const time = far < root ? `ts(${list}.at(${from})) - 1 : Infinity` : `ts(${list}.at(${to} - 1)) + 1 : -Infinity`;
    const lines = [reach.opening, ...narrowings.map((one) => one.opening), opening];
    return {
      opening: `${lines.join("\n")}\nconst ${name} = ${from} < ${to} ? ${time};`,
      floors: far < root ? [...reach.floors, name] : reach.floors,
      ceilings: far < root ? reach.ceilings : [...reach.ceilings, name],
    };
  }, given);
}
