/** What a definition says, read alike for `on`, `sequence` and `all`. */
import type { Pattern, Status } from "thetawatch/client";

export type Step = NonNullable<Pattern["sequence"]>[number];

export const listOf = (value: string | readonly string[] | undefined): string[] => [value ?? []].flat();

/** An `on` rule has its histories, as sets, and then its one event. */
export function stepsOf(pattern: Pattern): readonly Step[] {
  const { on, history = {} } = pattern;
  if (on === undefined) return pattern.sequence ?? pattern.all ?? [];
  const sets = Object.entries(history).map(([as, { type = on, where }]) => ({ as, type, where, count: { min: 0 } }));
  return [...sets, { as: "event", type: on }];
}

export function kindOf({ absent, count }: Step): "event" | "set" | "absence" {
  if (absent || count?.max === 0) return "absence";
  return count === undefined ? "event" : "set";
}

/** The step whose event ends a match. In `all` that may be any of several. */
export function lastStepOf(pattern: Pattern): Step | undefined {
  const singles = stepsOf(pattern).filter((step) => kindOf(step) === "event");
  return pattern.all !== undefined && singles.length > 1 ? undefined : singles.at(-1);
}

/** The fields that it names in `by` or `same`. */
export function keyFieldsOf({ by, history = {} }: Pattern): string[] {
  return [...new Set([...listOf(by), ...Object.values(history).flatMap(({ same }) => listOf(same))])];
}

/** `live` is the default, and so is left out. */
export function withStatus(pattern: Pattern, status: Status): Pattern {
  const { status: _, ...rest } = pattern;
  return status === "live" ? rest : { ...pattern, status };
}
