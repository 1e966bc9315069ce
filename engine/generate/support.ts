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
import { isRange, neighboursOf } from "../plan/plan.ts";
import type { Condition } from "../query.ts";
import { bind, plainScope } from "./bind.ts";
import { type Code, eventOf, guarded } from "./code.ts";
import { gateOf, shutsOnTooFew } from "./gates.ts";
import { earlierThan, laterThan } from "./lookup.ts";
import type { MarkLimit } from "./scan.ts";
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
    return {
      marks,
      tests: edges.map((edge, at) => `probe_${nameOf(edge)}(t${edge.from}, p, ${marks[at]?.key}, work)`),
    };
  }

  /** The probes asked for so far. */
  get probes(): string {
    return [...this.probeSources.values()].map(({ source }) => source).join("\n");
  }

  /** Declares `revive(tuple, newest, work)`, which lifts the marks that a new tuple may have made wrong. */
  get revival(): string {
    const edges = [...this.probeSources.values()].map(({ edge }) => edge);
    const calls = edges.map((edge) => {
      // The newest tuple cannot come before any other.
      const possible = edge.forward || !this.code.plan.query.ordered ? [] : ["!newest"];
      return guarded([`(tuple.fits & ${1 << edge.to}) !== 0`, ...possible], `revive_${nameOf(edge)}(tuple, p, work);`);
    });
    return `${edges.map((edge) => this.reviver(edge, edges)).join("\n")}
      function revive(tuple, newest, work) {
        const p = tuple.partition;
        ${calls.join("\n")}
        ${this.code.plan.gaps.map((gap) => this.gateOpener(gap)).join("\n")}
      }`;
  }

  private markOf(edge: Edge): Mark {
    return this.code.layout.mark(`support ${nameOf(edge)}`, edge.forward ? (tuple) => -tuple.ts : (tuple) => tuple.ts);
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
    const level = {
      step: to,
      bound: [from],
      limits: Number.isFinite(query.within) ? [window] : [],
      ...further,
    };
    return `function probe_${nameOf(edge)}(t${from}, p, threshold, work) {
      ${bind(this.code, scope, level, "return true;")}
      ${this.code.constant(this.markOf(edge))}.set(t${from}, threshold);
      return false;
    }`;
  }

  private reviver(edge: Edge, edges: readonly Edge[]): string {
    const { from, to, forward } = edge;
    const mark = this.markOf(edge);
    const dead = { mark, measure: mark.written, lower: false, strict: true, key: `${forward ? "-" : ""}t${to}.ts` };
    const upward = edges.filter((other) => other.to === from && other.from !== to && other.forward === forward);
    const body = `${this.code.constant(mark)}.set(t${from}, undefined);
      ${upward.map((other) => `revive_${nameOf(other)}(t${from}, p, work);`).join("\n")}`;
    const level = { step: from, bound: [to], marks: [dead] };
    // A tuple that leads nowhere itself revives nothing yet. It will, once it is revived in turn.
    const { tests } = this.along(this.beyond(edge), { start: "-Infinity", end: "Infinity" });
    return `function revive_${nameOf(edge)}(t${to}, p, work) {
      ${guarded([`(p.marked & ${mark.bit}) !== 0`, ...tests], bind(this.code, plainScope(this.inequalities, ""), level, body))}
    }`;
  }

  /** A new member may complete a set that had too few. */
  private gateOpener(gap: Gap): string {
    const gate = gateOf(this.code, gap);
    if (gate === undefined || !shutsOnTooFew(gate)) return "";
    const { step, mark } = gate;
    const shut = { mark, measure: mark.written, lower: false, strict: false, key: "-Infinity" };
    const level = { step, bound: [gap.step], marks: [shut] };
    const open = bind(
      this.code,
      plainScope(gap.conditions, ""),
      level,
      `${this.code.constant(mark)}.set(t${step}, undefined);`,
    );
    return guarded(
      [`(tuple.fits & ${1 << gap.step}) !== 0`, `(p.marked & ${mark.bit}) !== 0`],
      `const t${gap.step} = tuple;\n${eventOf(gap.step)}\n${open}`,
    );
  }
}
