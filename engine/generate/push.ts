/** Writes delta enumeration: for each way in which a tuple can change the result, the walk that lists the rows. */
import type { Change } from "../change/change.ts";
import { present, type Tuple } from "../index/tuple.ts";
import type { Gap } from "../plan/gaps.ts";
import type { Layout } from "../plan/layout.ts";
import type { Row } from "../query.ts";
import { Code, extremeOf, guarded, maskOf } from "./code.ts";
import { earlierThan, type Limit } from "./lookup.ts";
import { countHolds, membersOf, tellingCounts } from "./sets.ts";
import { Supports } from "./support.ts";
import { sharingGap, totalsOf, uniqueness, type Walk, walk } from "./walk.ts";

/** Each needs the tuple to be in the indexes. `newest` says that no tuple of its partition comes after it. */
export interface Deltas {
  revive(tuple: Tuple, newest: boolean, work: Change): void;
  /** Lists the rows that the tuple's arrival (`diff` 1) or retraction (-1) adds and withdraws. */
  changed(tuple: Tuple, newest: boolean, diff: number, work: Change): void;
  /** For each of the plan's `deadlineEnds`: lists the matches whose deadline the tuple sets at that end. */
  readonly due: readonly ((tuple: Tuple, work: Change) => void)[];
  /** The steps at which the newest tuple can change the result, as bits. */
  readonly changedByNewest: number;
}

const stop = "return work.cut();";

export function generateDeltas(layout: Layout, onDelta: (row: Row, diff: number) => void): Deltas {
  const code = new Code(layout);
  const supports = new Supports(code);
  const writer = new DeltaWriter(code, supports, code.constant(onDelta));
  const { query, singles, gaps, deadlineEnds } = code.plan;
  const last = Math.max(...singles);
  const trailing = gaps.filter((gap) => gap.place === "trailing").map((gap) => gap.step);
  const byNewest = query.ordered ? [last, ...trailing] : singles;

  const walks = [
    ...singles.map((step) => ({ step, body: writer.single(step) })),
    ...gaps.map((gap) => ({ step: gap.step, body: writer.member(gap) })),
  ];
  const calls = walks.map(({ step }) =>
    guarded(
      [`(tuple.fits & ${1 << step}) !== 0`, "!work.truncated", ...(byNewest.includes(step) ? [] : ["!newest"])],
      `walk${step}(tuple, tuple.partition, diff, work);`,
    ),
  );
  const due = deadlineEnds.map(
    ({ step }, end) => `(t${step}, work) => { const p = t${step}.partition, diff = 1;\n${writer.deadline(end)}\n}`,
  );
  return code.compile(`${walks.map(({ step, body }) => `function walk${step}(t${step}, p, diff, work) {\n${body}\n}`).join("\n")}
    ${supports.probes}
    ${supports.revival}
    function changed(tuple, newest, diff, work) {
      // Such a deadline is later than all events of its match, so nothing can depend yet on an event at the clock.
      ${deadlineEnds.some(({ span }) => span > 0) ? "if (tuple.ts >= work.deadlineClock) return;" : ""}
      ${calls.join("\n")}
    }
    return { revive, changed, due: [${due.join(",\n")}], changedByNewest: ${maskOf(byNewest)} };`);
}

class DeltaWriter {
  private readonly last: number;
  private readonly limited: boolean;
  private readonly suppressed: boolean;

  constructor(
    private readonly code: Code,
    private readonly supports: Supports,
    private readonly onDelta: string,
  ) {
    this.last = Math.max(...code.plan.singles);
    this.limited = Number.isFinite(code.plan.query.maxMatchesPerEvent);
    this.suppressed = code.plan.query.suppress !== undefined;
  }

  /** A match that uses the tuple several times is listed by the walk from the last step that it fills. */
  single(root: number): string {
    const { query, deadlineEnds } = this.code.plan;
    const typesOf = (step: number): readonly string[] => present(query.steps[step]).types;
    const sharesType = (step: number): boolean => typesOf(step).some((type) => typesOf(root).includes(type));
    const tests = (step: number): string[] =>
      !query.ordered && step > root && sharesType(step) ? [`t${step} !== t${root}`] : [];
    const passed = deadlineEnds.flatMap(({ step, span }) =>
      step === root ? [`t${step}.ts <= work.deadlineClock - ${span}`] : [],
    );
    const body = this.walk({
      root,
      tests,
      limits: this.deadlinePassed(false),
      onMatch: (weight, listed) => this.emit(weight, listed),
    });
    return guarded([...passed, ...(this.suppressed ? ["diff > 0"] : []), ...this.unsuppressed(root)], body);
  }

  /** A match whose two ends fall due at once is listed from the first of them. */
  deadline(end: number): string {
    const root = present(this.code.plan.deadlineEnds[end]).step;
    const charged = (emit: string): string => guarded([`work.chargeTo(t${this.last})`], emit);
    const onMatch = (weight: string, listed: readonly number[]): string =>
      root === this.last || !this.limited ? this.emit(weight, listed) : charged(this.emit(weight, listed));
    return guarded(this.unsuppressed(root), this.walk({ root, limits: this.deadlinePassed(end > 0), onMatch }));
  }

  /** Judges each match around the tuple twice, with it and without. One in several sets is listed from the first. */
  member(gap: Gap): string {
    const { code } = this;
    const { output } = code.plan.query;
    const changing = sharingGap(code, gap);
    if (tellingCounts(code.plan, gap, changing).max === 0) return "";
    const lessened = (step: number): string | undefined =>
      changing.some((one) => one.step === step) ? `less${step}` : code.setName(step);
    const holds = (name: (step: number) => string | undefined): string =>
      [
        ...changing.map((one) => countHolds(one, `${name(one.step)}`)),
        ...totalsOf(code, changing).reading.map((check) => code.apply(check, name)),
      ].join(" && ");
    const gathered = changing.map(
      (one) => `${membersOf(code, one, `s${one.step}`, { exhausted: stop, lessOne: true })}
        const less${one.step} = s${one.step}.without(t${gap.step});`,
    );
    const firstSet = changing.filter((one) => one.step < gap.step).map(({ step }) => `less${step} === s${step}`);
    const latest = this.suppressed ? `t${this.last}.ts` : "NaN";
    const shown = changing.some((one) => output.steps.includes(one.step));
    const onMatch = (weight: string): string => `${gathered.join("\n")}
      ${guarded(
        firstSet,
        `const has = ${holds(code.setName)}, had = ${holds(lessened)};
        if (${shown ? "has || had" : "has !== had"}) {
          const full = has ? ${code.apply(output, code.setName)} : undefined;
          const less = had ? ${code.apply(output, lessened)} : undefined;
          if (work.exchange(diff > 0 ? less : full, diff > 0 ? full : less, ${weight}, ${latest})) return;
        }`,
      )}`;
    const [from, to] =
      gap.place === "trailing"
        ? [`t${gap.step}.ts - ${gap.end?.span} - ${code.plan.query.within}`, `t${gap.step}.ts`]
        : [`t${gap.step}.ts`, "p.latest.ts"];
    const open = this.suppressed ? [`work.mayAlert(p.key, ${from}, ${to})`] : [];
    // Members are seldom very late, so few tuples lie after one, or have a deadline that passed since.
    const lead = gap.before ?? gap.end?.step;
    return guarded(open, this.walk({ root: gap, lead, limits: this.deadlinePassed(false), onMatch }));
  }

  private walk(how: Pick<Walk, "root" | "limits" | "tests" | "lead" | "onMatch">): string {
    const { query, singles, deadlineEnds } = this.code.plan;
    // The last step of a sequence alone decides whether a match is suppressed, so it is judged before the others.
    const judged = this.suppressed && query.ordered ? this.last : undefined;
    const unsuppressed = `!work.alerts.cover(p.key, t${judged}.ts, t${judged}.ts)`;
    return walk(this.code, this.supports, {
      lead: judged,
      ...how,
      tests: (step) => [...(how.tests?.(step) ?? []), ...(step === judged ? [unsuppressed] : [])],
      reads: this.suppressed || deadlineEnds.length > 0 ? singles : query.output.steps,
      exhausted: stop,
      onCandidate: this.limited ? `if (--work.candidates < 0) ${stop}` : "",
    });
  }

  private deadlinePassed(strict: boolean): (step: number) => Limit[] {
    return (step) =>
      this.code.plan.deadlineEnds.flatMap((end) =>
        end.step === step ? [earlierThan(`work.deadlineClock - ${end.span}`, strict)] : [],
      );
  }

  /** Fails if alerts already cover every time at which a match through the root could end. */
  private unsuppressed(root: number): string[] {
    const { ordered, within } = this.code.plan.query;
    const latest = ordered && root === this.last ? `t${root}.ts` : `Math.min(p.latest.ts, t${root}.ts + ${within})`;
    return this.suppressed ? [`work.mayAlert(p.key, t${root}.ts, ${latest})`] : [];
  }

  private emit(weight: string, listed: readonly number[]): string {
    const { code } = this;
    const { query, singles } = code.plan;
    const row = code.apply(query.output, code.setName);
    if (this.suppressed) {
      const times = (query.ordered ? [this.last] : singles).map((step) => `t${step}.ts`);
      return `if (work.alert(${row}, ${extremeOf("max", times)})) return;`;
    }
    if (query.output.fields === undefined) {
      return `${this.limited ? `if (--work.rows < 0) ${stop}` : ""}\n${this.onDelta}(${row}, diff);`;
    }
    const added = `if (work.add(row, diff, ${weight})) return;`;
    const unique = uniqueness(code, listed);
    if (unique === undefined) return `const row = ${row};\n${added}`;
    const [room, spend] = this.limited ? [[`work.rows >= ${weight}`], `work.rows -= ${weight};`] : [[], ""];
    return `const row = ${row};
      ${guarded(["work.twinsKnown", ...unique, ...room], `${spend} ${this.onDelta}(row, diff * ${weight});`)} else ${added}`;
  }
}
