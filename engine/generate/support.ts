/**
 * The semi-join reduction, done on demand. Before enumeration goes on from a tuple, a probe asks whether the tuple
 * leads anywhere along an edge of the join tree. If not, it is marked with the start of the window that was tried,
 * and stays dead for all later windows, until a tuple arrives that it could join. So each dead end is paid for once.
 *
 * Along an edge to a later step of a sequence it is the window's end that matters. Times are then negated, so that
 * one rule serves: a tuple is worth a visit while its mark is above the threshold.
 */
import type { Mark } from "../index/mark.ts";
import type { Gap } from "../plan/gaps.ts";
import { timeColumn } from "../plan/layout.ts";
import { isRange, neighboursOf } from "../plan/plan.ts";
import type { Condition } from "../query.ts";
import { bind, plainScope } from "./bind.ts";
import { type Code, eventSlot, guarded } from "./code.ts";
import { gateOf, shutsOnTooFew } from "./gates.ts";
import { earlierThan, laterThan, lookupOf } from "./lookup.ts";
import { loopOver, type MarkLimit, rangeOf } from "./scan.ts";
import type { Window } from "./window.ts";

export interface Edge {
  readonly from: number;
  readonly to: number;
  readonly forward: boolean;
}

const nameOf = ({ from, to }: Edge): string => `${from}_${to}`;

export class Supports {
  private readonly probeSources = new Map<string, { edge: Edge; source: string }>();
  private readonly inequalities: readonly Condition[];

  constructor(private readonly code: Code) {
    this.inequalities = code.plan.query.conditions.filter((condition) => condition.kind === "less");
  }

  /** The edges from `step` that are worth a probe, and whose marks do not rest on any of the `changing` sets. */
  edgesFrom(step: number, bound: readonly number[], changing: readonly Gap[] = []): Edge[] {
    const { plan } = this.code;
    // A cycle of equalities is closed by one lookup, which rules out more than any probe of the tree.
    if (plan.remaining.some((condition) => condition.kind === "equal")) return [];
    const restsOnChange = (edge: Edge): boolean =>
      this.gapsOn(edge).some((gap) => changing.includes(gap)) || this.beyond(edge).some(restsOnChange);
    return neighboursOf(plan, step)
      .filter((to) => !bound.includes(to))
      .map((to) => ({ from: step, to, forward: plan.query.ordered && to > step }))
      .filter((edge) => changing.length === 0 || !restsOnChange(edge));
  }

  /** What skips the tuples known to be dead ends, and what tries the others. */
  along(edges: readonly Edge[], window: Window): { marks: MarkLimit[]; tests: string[] } {
    const marks = edges.map((edge) => {
      if (!this.probeSources.has(nameOf(edge))) this.probeSources.set(nameOf(edge), { edge, source: this.probe(edge) });
      const mark = this.markOf(edge);
      const key = edge.forward ? `-(${window.end})` : window.start;
      return { mark, measure: mark.reach, lower: true, strict: true, key };
    });
    return { marks, tests: edges.map((edge, at) => `probe_${nameOf(edge)}(t${edge.from}, ${marks[at]?.key}, work)`) };
  }

  /** The probes asked for so far. */
  get probes(): string {
    return [...this.probeSources.values()].map(({ source }) => source).join("\n");
  }

  /**
   * Declares `revive(tuple, work)`, which lifts the marks that a new tuple may have made wrong, and `reviveWithout`,
   * which does so for one that is retracted.
   */
  get revival(): string {
    const { code } = this;
    const { gaps, singles, query } = code.plan;
    const edges = [...this.probeSources.values()].map(({ edge }) => edge);
    const calls = edges.map((edge) => {
      const possible = edge.forward || !query.ordered ? [] : [code.hasLater(edge.to, "tuple", edge.from)];
      const tests = [this.isUsed(this.markOf(edge)), code.fits(edge.to, "tuple"), ...possible];
      return guarded(tests, `revive_${nameOf(edge)}(tuple, work);`);
    });
    const revivers = edges.map((edge) => this.reviver(edge, edges));
    const openers = gaps.map((gap) => this.gateOpener(gap));
    // A mark may rest on a set that had too few members, or too many.
    const withMin = gaps.filter(({ min, place }) => min > 0 && place !== "trailing");
    const withMax = gaps.filter(({ max }) => Number.isFinite(max));
    return `${revivers.join("\n")}
      function revive(tuple, work) {
        ${withMin.map(({ step }) => this.forgetter(step, singles)).join("\n")}
        ${calls.join("\n")}
        ${openers.join("\n")}
      }
      function reviveWithout(tuple, work) {
        ${withMax.map(({ step }) => this.forgetter(step)).join("\n")}
      }`;
  }

  private isUsed(mark: Mark): string {
    return `${this.code.mark(mark)}.size > 0`;
  }

  private markOf(edge: Edge): Mark {
    const { layout, plan } = this.code;
    const sign = edge.forward ? -1 : 1;
    // The newest tuple cannot come before any other.
    const liftsInOrder = edge.forward || !plan.query.ordered;
    return layout.mark(
      `support ${nameOf(edge)}`,
      edge.from,
      (tuple) => sign * layout.order.timeOf(tuple),
      liftsInOrder,
    );
  }

  private beyond({ from, to, forward }: Edge): Edge[] {
    return this.edgesFrom(to, [from]).filter((edge) => edge.forward === forward);
  }

  /** Members that arrive in order cannot change these sets, so marks may rest on them. */
  private gapsOn({ from, to }: Edge): Gap[] {
    return this.code.plan.gaps
      .filter(({ place, needs }) => {
        const settled = place === "between" || (place === "leading" && needs.length === 1);
        return settled && needs.includes(to) && needs.every((step) => step === from || step === to);
      })
      .filter(isRange);
  }

  /** A probe that runs out of work answers yes, and leaves it to its caller to stop. */
  private probe(edge: Edge): string {
    const { from, to, forward } = edge;
    const { query } = this.code.plan;
    const scope = { ...plainScope(this.inequalities, "return true;"), gaps: this.gapsOn(edge) };
    const window = forward ? earlierThan("-threshold") : laterThan("threshold");
    const further = this.along(this.beyond(edge), { start: "threshold", end: "-threshold" });
    const level = { step: to, bound: [from], limits: Number.isFinite(query.within) ? [window] : [], ...further };
    return `function probe_${nameOf(edge)}(t${from}, threshold, work) {
      ${eventSlot(from)}
      ${bind(this.code, scope, level, "return true;")}
      ${this.code.mark(this.markOf(edge))}.set(t${from}, threshold);
      return false;
    }`;
  }

  private reviver(edge: Edge, edges: readonly Edge[]): string {
    const { from, to, forward } = edge;
    const mark = this.markOf(edge);
    const dead = { mark, measure: mark.written, lower: false, strict: true, key: `${forward ? "-" : ""}ts(t${to})` };
    const upward = edges.filter((other) => other.to === from && other.from !== to && other.forward === forward);
    const body = `${this.code.mark(mark)}.set(t${from}, NaN);
      ${upward.map((other) => `revive_${nameOf(other)}(t${from}, work);`).join("\n")}`;
    const level = { step: from, bound: [to], marks: [dead] };
    // A tuple that leads nowhere itself revives nothing yet. It will, once it is revived in turn.
    const { tests } = this.along(this.beyond(edge), { start: "-Infinity", end: "Infinity" });
    return `function revive_${nameOf(edge)}(t${to}, work) {
      ${eventSlot(to)}
      ${guarded([this.isUsed(mark), ...tests], bind(this.code, plainScope(this.inequalities, ""), level, body))}
    }`;
  }

  /** A new member may complete a set that had too few. */
  private gateOpener(gap: Gap): string {
    const { code } = this;
    const gate = gateOf(code, gap);
    if (gate === undefined || !shutsOnTooFew(gate)) return "";
    const { step, mark } = gate;
    const shut = { mark, measure: mark.written, lower: false, strict: false, key: "-Infinity" };
    const level = { step, bound: [gap.step], marks: [shut] };
    const open = bind(code, plainScope(gap.conditions, ""), level, `${code.mark(mark)}.set(t${step}, NaN);`);
    return guarded(
      [this.isUsed(mark), code.fits(gap.step, "tuple")],
      `const t${gap.step} = tuple; ${eventSlot(gap.step)}\n${open}`,
    );
  }

  /** Lifts every mark on the key of a member of the set. With `unlessAfter`, only if it comes before one of those steps. */
  private forgetter(member: number, unlessAfter?: readonly number[]): string {
    const { code } = this;
    const loops = code.layout.marks.map(({ mark, step }) => {
      const range = rangeOf(code, lookupOf(code, step, [member], [], []), timeColumn);
      const marked = { mark, measure: mark.written, lower: false, strict: false, key: "Infinity" };
      const loop = loopOver(code, range, { marks: [marked], exhausted: "" }, `${code.mark(mark)}.set(t${step}, NaN);`);
      return guarded([this.isUsed(mark)], `${range.opening}\n${loop}`);
    });
    if (loops.length === 0) return "";
    const tests = [
      code.fits(member, "tuple"),
      ...(unlessAfter ? [code.hasLater(member, "tuple", ...unlessAfter)] : []),
    ];
    return guarded(tests, `const t${member} = tuple; ${eventSlot(member)}\n${loops.join("\n")}`);
  }
}
