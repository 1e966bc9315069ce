/** Writes what happens to a match once a walk has found it: its row, its detail, and whether `suppress` holds it back. */
import type { Listener } from "../engine.ts";
import { compositeKey } from "../key.ts";
import { present } from "../present.ts";
import { type Code, eventOf, extremeOf, guarded } from "./code.ts";
import { historyOf } from "./history.ts";
import { isCounted } from "./sets.ts";
import { uniqueness } from "./walk.ts";

export const stop = "return work.cut();";

export class MatchWriter {
  /** The steps that must be bound, and not just counted. */
  readonly reads: readonly number[];

  readonly hasDetails: boolean;

  constructor(
    private readonly code: Code,
    private readonly listener: Listener,
  ) {
    const { query, singles } = code.plan;
    this.hasDetails = listener.details === true;
    this.reads = listener.details && query.ordered ? [...query.output.steps, Math.max(...singles)] : query.output.steps;
  }

  /** `weight` is the number of matches that the root and the `listed` steps stand for. */
  match(weight: string, root: number, listed: readonly number[]): string {
    const { code, listener } = this;
    const { query, singles } = code.plan;
    const row = code.apply(query.output);
    const latest = query.ordered ? singles.slice(-1) : [root, ...listed];
    const detail = this.detail(latest, (step) => `s${step}`);
    if (query.suppress !== undefined) {
      const time = extremeOf(
        "max",
        latest.map((step) => `ts(t${step})`),
      );
      return `if (work.alert(${row}, ${time}, ${query.suppressBy && code.apply(query.suppressBy)}, ${detail})) return;`;
    }
    const limited = Number.isFinite(query.maxMatchesPerEvent);
    const found = query.score && listener.onScored ? "work.found = true;\n" : "";
    const push = (built: string, diff: string): string =>
      `${code.constant(listener.onDelta, "pushes a delta")}(${built}, ${diff}${listener.details ? `, ${detail}` : ""});`;
    if (query.output.fields === undefined)
      return `${found}${limited ? `if (--work.rows < 0) ${stop}` : ""}\n${push(row, "diff")}`;
    const added = `if (work.add(row, diff, ${weight}, ${detail})) return;`;
    const unique = uniqueness(code, listed);
    if (unique === undefined || unique.length === 0) return `${found}const row = ${row};\n${added}`;
    const [room, spend] = limited ? [[`work.rows >= ${weight}`], `work.rows -= ${weight};`] : [[], ""];
    return `${found}const row = ${row};
      ${guarded(["work.knowsRepeats", ...unique, ...room], `${spend}\n${push("row", `diff * ${weight}`)}`)} else ${added}`;
  }

  /** A `Version` of the match of a sequence, with the members that `setName` names. */
  version(setName: (step: number) => string): string {
    const { code } = this;
    const { query, singles } = code.plan;
    const suppressBy =
      query.suppress === undefined ? undefined : query.suppressBy && code.apply(query.suppressBy, setName);
    return `{ row: ${code.apply(query.output, setName)}, suppressBy: ${suppressBy}, detail: ${this.detail(singles.slice(-1), setName)} }`;
  }

  /** Skips `body` if alerts already cover every time, from `from` to `to`, at which a match through the root could end. */
  unlessSuppressed(root: number, from: string, to: string, body: string): string {
    const { code } = this;
    const { query } = code.plan;
    if (query.suppress === undefined) return body;
    const { key: by, types } = present(query.steps[root]);
    const parts = by.map((part) => code.read(part, types, `t${root}`));
    const key =
      parts.length > 1
        ? `${code.constant(compositeKey, "joins the parts of a key")}([${parts.join(", ")}])`
        : (parts[0] ?? 0);
    const mayAlert = `work.mayAlert(key, ${from}, ${to})`;
    return `const key = ${key};\n${query.suppressBy ? `${mayAlert};\n${body}` : guarded([mayAlert], body)}`;
  }

  /** No single step with the `by` values of the root has a later time. Only for a query with `suppress`. */
  latestTime(root: number): string {
    const { code } = this;
    const { query, singles } = code.plan;
    if (query.suppress === undefined || query.by.length === 0) return `${code.constant(code.layout.view)}.clock.time`;
    const times = singles.map((step) => {
      const { index, history } = historyOf(code, code.plan, { step, keys: [], anchors: [root] }, () => `t${root}`);
      return `ts(${code.constant(index)}.histories.last(${history}))`;
    });
    return extremeOf("max", [...new Set([`ts(t${root})`, ...times])]);
  }

  /** The latest single step is among `candidates`. */
  private detail(candidates: readonly number[], setName: (step: number) => string): string {
    const { code } = this;
    if (!this.listener.details) return "undefined";
    const { query, gaps } = code.plan;
    const { order } = code.layout;
    const later = (one: number, other: number): number =>
      order.precedes(one, order.timeOf(other), order.arrivalOf(other)) ? other : one;
    const latest = candidates
      .map((step) => `t${step}`)
      .reduce((one, other) => `${code.constant(later, "the later tuple")}(${one}, ${other})`);
    const sizes = gaps
      .filter(isCounted)
      .map(
        ({ step }) =>
          `[${code.constant(`count(${query.steps[step]?.name})`, "a total's name")}]: ${setName(step)}.size`,
      );
    const values = [...sizes, ...(query.values ? [`...${code.apply(query.values, setName)}`] : [])];
    return `{ event: ${candidates.length === 1 ? eventOf(present(candidates[0])) : `event(${latest})`}, values: { ${values.join(", ")} } }`;
  }
}
