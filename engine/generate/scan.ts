/** Writes the code that finds a range of a list, and the loop over it. */
import type { Mark } from "../index/mark.ts";
import type { ListSource } from "../index/selection.ts";
import { type Measure, SubtreeFilter } from "../index/summary.ts";
import { timeColumn } from "../plan/layout.ts";
import { type Code, eventSlot, extremeOf, guarded } from "./code.ts";
import { historyOf } from "./history.ts";
import type { Limit, Lookup } from "./lookup.ts";

export interface Range {
  readonly step: number;
  readonly source: ListSource;
  /** Declares the three names below. `from` may be above `to`. */
  readonly opening: string;
  readonly list: string;
  readonly from: string;
  readonly to: string;
  /** The limits on other columns than the sorted one. */
  readonly unmet: readonly Limit[];
}

/** A bound on one of a mark's two measures. */
export interface MarkLimit extends Pick<Limit, "lower" | "key" | "strict"> {
  readonly mark: Mark;
  readonly measure: Measure;
}

export interface Looping {
  readonly marks?: readonly MarkLimit[];
  /** Runs when the allowed work is done. */
  readonly exhausted: string;
}

export function rangeOf(code: Code, lookup: Lookup, sort: number): Range {
  const { step, limits } = lookup;
  const { layout } = code;
  const { key, history } = historyOf(code, code.plan, lookup, (bound) => `t${bound}`);
  const source = layout.lists(step, key, sort);
  const [list, from, to] = [code.fresh("list"), code.fresh("from"), code.fresh("to")];
  const [starts, ends]: [string[], string[]] = [[], []];
  for (const limit of limits.filter(({ column }) => column === sort)) {
    (limit.lower ? starts : ends).push(`${list}.rank(${limit.key}, ${tieBreaker(limit)})`);
    if (!limit.untyped) continue;
    if (limit.lower) ends.push(`${list}.kindEnd(${limit.key})`);
    else starts.push(`${list}.kindStart(${limit.key})`);
  }
  const floors = limits.flatMap((one) => (one.column === timeColumn && one.lower && !one.untyped ? one.key : []));
  const order = sort === timeColumn ? "time" : layout.readingAt(sort).text;
  const lists = code.constant(source, `the events that fit ${code.plan.query.steps[step]?.name}, sorted by ${order}`);
  const opening = `const ${list} = ${lists}.list(${history}, ${code.constant(layout.view, "what this pattern sees")}, ${extremeOf("max", floors)});
    const ${from} = ${starts.length > 0 ? extremeOf("max", starts) : 0};
    const ${to} = ${ends.length > 0 ? extremeOf("min", ends) : `${list}.size`};`;
  return { step, source, opening, list, from, to, unmet: limits.filter(({ column }) => column !== sort) };
}

/** Runs `body` for each tuple in the range that meets all limits. */
export function loopOver(code: Code, range: Range, { marks = [], exhausted }: Looping, body: string): string {
  const { step, source, list, from, to, unmet } = range;
  for (const { mark } of marks) if (!mark.sources.includes(source)) mark.sources.push(source);
  const filtered = [
    ...marks.map((limit) => ({ limit, filter: new SubtreeFilter(limit.measure, limit.lower, limit.strict) })),
    ...unmet.map((limit) => {
      const strict = limit.strict && limit.arrival === undefined;
      return { limit, filter: new SubtreeFilter(code.layout.columnMeasure(step, limit.column), limit.lower, strict) };
    }),
  ].map((one) => ({ ...one, key: code.fresh("key") }));
  const tests = filtered.map(({ limit, key }) =>
    "mark" in limit ? meetsMark(code, step, { ...limit, key }) : meets(code, step, { ...limit, key }),
  );
  const filters = code.constant(
    filtered.map(({ filter }) => filter),
    "the bounds that skip subtrees",
  );
  const [rank, run, items, base, start, end, at] = ["rank", "run", "items", "base", "start", "end", "at"].map((stem) =>
    code.fresh(stem),
  );
  return `${filtered.map(({ limit, key }) => `const ${key} = ${limit.key};`).join("\n")}
    for (let ${rank} = ${from}; ${rank} < ${to}; ) {
      ${filtered.map(({ filter, key }) => `${code.constant(filter, "one such bound")}.key = ${key};`).join("\n")}
      const ${run} = ${list}.run(${rank}, ${to}, ${filters});
      if (${run} === undefined) break;
      const ${items} = ${run}.items, ${base} = ${list}.base;
      const ${start} = Math.max(${rank} - ${base}, ${run}.head), ${end} = Math.min(${to} - ${base}, ${run}.head + ${run}.size);
      for (let ${at} = ${start}; ${at} < ${end}; ${at}++) {
        const t${step} = ${items}[${at}]; ${eventSlot(step)}
        ${guarded(tests, body)}
      }
      ${rank} = ${base} + ${end};
      if ((work.visited += ${end} - ${start}) > work.stopAt) { ${exhausted} }
    }`;
}

/** The arrival that puts the tuples with an equal key on the right side of a rank. */
function tieBreaker({ lower, strict, arrival }: Limit): string {
  if (arrival !== undefined) return lower === strict ? `${arrival} + 1` : arrival;
  return lower === strict ? "Infinity" : "-Infinity";
}

function operatorOf({ lower, strict }: Pick<Limit, "lower" | "strict">): string {
  return `${lower ? ">" : "<"}${strict ? "" : "="}`;
}

function meets(code: Code, step: number, limit: Limit): string {
  const { column, key, arrival, untyped } = limit;
  const [own, operator] = [code.column(step, column), operatorOf(limit)];
  if (arrival !== undefined)
    return `(${own} === ${key} ? arrival(t${step}) ${operator} ${arrival} : ${own} ${operator} ${key})`;
  const sameKind = `(typeof ${key} === "number" ? typeof ${own} === "number" : ${key} !== null && typeof ${own} === "string")`;
  return `${untyped ? `${sameKind} && ` : ""}${own} ${operator} ${key}`;
}

function meetsMark(code: Code, step: number, limit: MarkLimit): string {
  return `(${code.constant(limit.measure.of, "a tuple's mark")}(t${step}) ?? NaN) ${operatorOf(limit)} ${limit.key}`;
}
