/**
 * A set whose members depend on one step cannot bound the scan of that step, but its verdict on a tuple can be
 * remembered. A gate is such a mark: the latest time at which the far end of the gap may lie.
 */
import type { Mark } from "../index/mark.ts";
import type { Gap } from "../plan/gaps.ts";
import type { Code } from "./code.ts";
import type { MarkLimit } from "./scan.ts";
import { membersOf } from "./sets.ts";

export interface Gate {
  readonly gap: Gap;
  /** The step whose tuples carry it. */
  readonly step: number;
  readonly mark: Mark;
}

export function gateOf(code: Code, gap: Gap): Gate | undefined {
  const { place, reads, needs, after, before, end } = gap;
  const step = after ?? before;
  const alone =
    place === "leading" ? needs.length === 1 : reads.length === 1 && reads[0] === step && end?.step !== step;
  if (!alone || step === undefined) return undefined;
  return {
    gap,
    step,
    mark: code.layout.mark(
      `gate ${gap.step}`,
      step,
      () => Number.POSITIVE_INFINITY,
      place === "between" && gap.min > 0,
    ),
  };
}

/** Passes the tuples whose gate is open. A leading gap moves with its step, so its gate is open or shut for good. */
export function gateLimit(code: Code, { gap: { place, before, end }, mark }: Gate): MarkLimit {
  const key = place === "leading" ? "0" : end ? code.endOf(`ts(t${end.step})`, end.span) : `ts(t${before})`;
  return { mark, measure: mark.reach, lower: true, strict: false, key };
}

/** Whether the gate is also shut on too few members, and so must be opened again by a new one. */
export function shutsOnTooFew({ gap }: Gate): boolean {
  return gap.place === "between" && gap.min > 0;
}

/** Runs when the members of a gated set have broken its rule. */
export function closeGate(code: Code, gate: Gate, exhausted: string): string {
  const { gap, step, mark } = gate;
  const shut = (time: string): string => `${code.mark(mark)}.set(t${step}, ${time});`;
  if (gap.place === "leading") return shut("-Infinity");
  const tooMany = `if (s${gap.step}.size > ${gap.max}) ${shut(`ts(s${gap.step}.nth(${gap.max + 1}))`)}`;
  if (!shutsOnTooFew(gate)) return tooMany;
  const all = code.fresh("all");
  return `${tooMany} else {
    ${membersOf(code, gap, all, { exhausted, ignoring: gap.before })}
    if (${all}.size < ${gap.min}) ${shut("-Infinity")}
  }`;
}
