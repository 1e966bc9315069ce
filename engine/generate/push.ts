/** Writes delta enumeration: for each way in which a tuple can change the result, the walk that lists the rows. */
import type { Change } from "../change/change.ts";
import type { Listener } from "../engine.ts";
import type { Gap } from "../plan/gaps.ts";
import type { Layout } from "../plan/layout.ts";
import { requirementsOf } from "../plan/tests.ts";
import { present } from "../present.ts";
import type { Row } from "../query.ts";
import type { Tuple } from "../store/tuple.ts";
import { bitOf, Code, guarded, stepsWithOwnBit } from "./code.ts";
import { MatchWriter, stop } from "./emit.ts";
import { before, earlierThan, type Limit } from "./lookup.ts";
import { countHolds, membersOf, tellingCounts } from "./sets.ts";
import { Supports } from "./support.ts";
import { sharingGap, totalsOf, type Walk, walk } from "./walk.ts";

/** The highest-scoring match so far. */
export interface Best {
  match: Row | undefined;
  score: number;
}

/** Each needs the tuple to be in the indexes. `steps` are the bits of the steps to start from. */
export interface Deltas {
  /** The steps that the tuple can fill. */
  stepsOf(tuple: Tuple): number;
  revive(tuple: Tuple, work: Change): void;
  reviveWithout(tuple: Tuple, work: Change): void;
  /** Lists the rows that the tuple's arrival (`diff` 1) or retraction (-1) adds and withdraws. */
  changed(tuple: Tuple, steps: number, diff: number, work: Change): void;
  /** Finds the best of the matches that end with the tuple. Does nothing unless the listener wants scores. */
  score(tuple: Tuple, steps: number, best: Best, work: Change): void;
  /** For each of the plan's `deadlineEnds`: lists the matches whose deadline the tuple sets at that end. */
  readonly due: readonly ((tuple: Tuple, work: Change) => void)[];
}

export function generateDeltas(layout: Layout, listener: Listener): { deltas: Deltas; listing: () => string } {
  const code = new Code(layout);
  const supports = new Supports(code);
  const writer = new DeltaWriter(code, supports, new MatchWriter(code, listener));
  const { query, singles, gaps, deadlineEnds } = code.plan;
  const walks = [
    ...singles.map((step) => ({ step, body: writer.single(step) })),
    ...gaps.map((gap) => ({ step: gap.step, body: writer.member(gap) })),
  ];
  const scored = query.score && listener.onScored ? (query.ordered ? singles.slice(-1) : singles) : [];
  const starts = (step: number): string[] => {
    const required = code.passes(requirementsOf(code.plan, step), layout.typesOf(step), "tuple");
    return [
      `(steps & ${bitOf(step)}) !== 0`,
      "!work.truncated",
      step < stepsWithOwnBit ? required : code.fits(step, "tuple"),
    ];
  };
  // Such a deadline is later than all events of its match, so nothing can depend yet on an event at the clock.
  const waits = deadlineEnds.some(({ span }) => span > 0) ? "if (ts(tuple) >= work.deadlineClock) return;" : "";
  const functions = [
    ...walks.map(({ step, body }) => `function walk${step}(t${step}, diff, work) {\n${body}\n}`),
    ...scored.map((step) => `function score${step}(t${step}, best, work) {\n${writer.scored(step)}\n}`),
    ...deadlineEnds.map(
      ({ step }, end) => `function due${end}(t${step}, work) {\nconst diff = 1;\n${writer.deadline(end)}\n}`,
    ),
  ];
  const body = `function changed(tuple, steps, diff, work) {
      ${waits}
      ${walks.map(({ step }) => guarded(starts(step), `walk${step}(tuple, diff, work);`)).join("\n")}
    }
    function score(tuple, steps, best, work) {
      ${scored.map((step) => guarded(starts(step), `score${step}(tuple, best, work);`)).join("\n")}
    }
    ${functions.join("\n")}
    ${supports.probes}
    ${supports.revival}
    function stepsOf(tuple) {
      return ${query.steps.map((_, step) => `(${code.fits(step, "tuple")} ? ${bitOf(step)} : 0)`).join(" |\n")};
    }
    return { stepsOf, revive, reviveWithout, changed, score, due: [${deadlineEnds.map((_, end) => `due${end}`).join(", ")}] };`;
  return { deltas: code.compile(body), listing: () => code.listing(body) };
}

class DeltaWriter {
  private readonly last: number;
  private readonly limited: boolean;
  private readonly suppressed: boolean;

  constructor(
    private readonly code: Code,
    private readonly supports: Supports,
    private readonly matches: MatchWriter,
  ) {
    this.last = Math.max(...code.plan.singles);
    this.limited = Number.isFinite(code.plan.query.maxMatchesPerEvent);
    this.suppressed = code.plan.query.suppress !== undefined;
  }

  /** A match that uses the tuple several times is listed by the walk from the last step that it fills. */
  single(root: number): string {
    const { layout, plan } = this.code;
    const sharesType = (step: number): boolean =>
      layout.typesOf(step).some((type) => layout.typesOf(root).includes(type));
    const tests = (step: number): string[] =>
      !plan.query.ordered && step > root && sharesType(step) ? [`t${step} !== t${root}`] : [];
    const passed = plan.deadlineEnds.flatMap(({ step, span }) =>
      step === root ? [`ts(t${step}) <= work.deadlineClock - ${span}`] : [],
    );
    const body = this.walk({
      root,
      tests,
      limits: this.deadlinePassed(false),
      onMatch: (weight, listed) => this.matches.match(weight, root, listed),
    });
    return this.unsuppressed(root, [...passed, ...(this.suppressed ? ["diff > 0"] : [])], body);
  }

  /** A match whose two ends fall due at once is listed from the first of them. */
  deadline(end: number): string {
    const root = present(this.code.plan.deadlineEnds[end]).step;
    const charged = root === this.last || !this.limited ? [] : [`work.chargeTo(t${this.last})`];
    const onMatch: Walk["onMatch"] = (weight, listed) => guarded(charged, this.matches.match(weight, root, listed));
    return this.unsuppressed(root, [], this.walk({ root, limits: this.deadlinePassed(end > 0), onMatch }));
  }

  /** Judges each match around the tuple twice, with it and without. One in several sets is listed from the first. */
  member(gap: Gap): string {
    const { code, matches } = this;
    const { query } = code.plan;
    const changing = sharingGap(code, gap);
    if (tellingCounts(code.plan, gap, changing).max === 0) return "";
    const full = (step: number): string => `s${step}`;
    const lessened = (step: number): string => (changing.some((one) => one.step === step) ? `less${step}` : full(step));
    const holds = (name: (step: number) => string): string =>
      [
        ...changing.map((one) => countHolds(one, name(one.step))),
        ...totalsOf(code, changing).reading.map((check) => code.apply(check, name)),
      ].join(" && ");
    const gathered = changing.map(
      (one) => `${membersOf(code, one, full(one.step), { exhausted: stop, lessOne: true })}
        const less${one.step} = s${one.step}.without(t${gap.step});`,
    );
    const firstSet = changing.filter((one) => one.step < gap.step).map(({ step }) => `less${step} === s${step}`);
    if (gap.last !== undefined) firstSet.push(`less${gap.step} !== s${gap.step}`);
    const shown = changing.filter((one) => query.output.steps.includes(one.step));
    // Without `select`, a row has only the size of a set, and under `last` an older member fills the place of one that goes.
    const rowChanges = shown.map(({ step }) =>
      query.output.fields === undefined ? `has && s${step}.size !== less${step}.size` : "has",
    );
    const latest = this.suppressed ? `ts(t${this.last})` : "NaN";
    const onMatch = (weight: string): string => `${gathered.join("\n")}
      ${guarded(
        firstSet,
        `const has = ${holds(full)}, had = ${holds(lessened)};
        if (${["has !== had", ...new Set(rowChanges)].join(" || ")}) {
          const full = has ? ${matches.version(full)} : undefined;
          const less = had ? ${matches.version(lessened)} : undefined;
          if (work.exchange(diff > 0 ? less : full, diff > 0 ? full : less, ${weight}, ${latest})) return;
        }`,
      )}`;
    const time = `ts(t${gap.step})`;
    const [from, to] =
      gap.place === "trailing"
        ? [`${time} - ${gap.end?.span} - ${query.within}`, time]
        : [time, matches.latestTime(gap.step)];
    // Members are seldom very late, so few tuples lie after one, or have a deadline that passed since.
    const lead = gap.before ?? gap.end?.step;
    const body = this.walk({ root: gap, lead, limits: this.deadlinePassed(false), onMatch });
    return matches.unlessSuppressed(gap.step, from, to, body);
  }

  /** `suppress` plays no part. */
  scored(root: number): string {
    const { code } = this;
    const { query } = code.plan;
    const score = present(query.score);
    return walk(code, this.supports, {
      root,
      reads: [...query.output.steps, ...score.steps],
      limits: () => (query.ordered ? [] : [before(`t${root}`, false)]),
      exhausted: stop,
      onCandidate: this.onCandidate,
      onMatch: () => `${this.limited ? `if (--work.rows < 0) ${stop}` : ""}
        const score = ${code.apply(score)};
        if (best.match === undefined || score > best.score) {
          best.match = ${code.apply(query.output)};
          best.score = score;
        }
        ${score.inputs.length === 0 ? "return;" : ""}`,
    });
  }

  private get onCandidate(): string {
    return this.limited ? `if (--work.candidates < 0) ${stop}` : "";
  }

  private walk(how: Pick<Walk, "root" | "limits" | "tests" | "lead" | "onMatch">): string {
    const { query, singles, deadlineEnds } = this.code.plan;
    // The last step of a sequence alone decides whether a match is suppressed, so it is judged before the others.
    const judged = this.suppressed && query.ordered && !query.suppressBy ? this.last : undefined;
    const unsuppressed = `!work.alerts.cover(key, ts(t${judged}), ts(t${judged}))`;
    return walk(this.code, this.supports, {
      lead: judged,
      ...how,
      tests: (step) => [...(how.tests?.(step) ?? []), ...(step === judged ? [unsuppressed] : [])],
      reads: this.suppressed || deadlineEnds.length > 0 ? singles : this.matches.reads,
      sized: this.matches.hasDetails,
      exhausted: stop,
      onCandidate: this.onCandidate,
    });
  }

  private deadlinePassed(strict: boolean): (step: number) => Limit[] {
    return (step) =>
      this.code.plan.deadlineEnds.flatMap((end) =>
        end.step === step ? [earlierThan(`work.deadlineClock - ${end.span}`, strict)] : [],
      );
  }

  private unsuppressed(root: number, tests: readonly string[], body: string): string {
    const { ordered, within } = this.code.plan.query;
    const time = `ts(t${root})`;
    const isLatest = !this.suppressed || (ordered && root === this.last);
    const latest = isLatest ? time : `Math.min(${this.matches.latestTime(root)}, ${time} + ${within})`;
    return guarded(tests, this.matches.unlessSuppressed(root, time, latest, body));
  }
}
