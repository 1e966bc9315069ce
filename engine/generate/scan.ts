/** Writes the code that finds a range of an index, and the loop over it. */
import type { Mark } from "../index/mark.ts";
import { compositeKey, type StepIndex } from "../index/step-index.ts";
import { type Measure, Sieve } from "../index/summary.ts";
import { type Code, columnOf, extremeOf, guarded } from "./code.ts";
import type { Limit, Lookup } from "./lookup.ts";

export interface Range {
  readonly step: number;
  readonly index: StepIndex;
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
  /** The body builds a row, and may need no more of a tuple than its event. */
  readonly innermost?: boolean;
}

export function rangeOf(code: Code, { step, keys, limits }: Lookup, sort: number): Range {
  const columns = keys.map(({ column }) => column);
  const index = code.layout.index(step, columns, sort);
  const parts = keys.map(({ key }) => key);
  const key = parts.length > 1 ? [`${code.constant(compositeKey)}([${parts.join(", ")}])`] : parts;
  const [list, from, to] = [code.fresh("list"), code.fresh("from"), code.fresh("to")];
  const [starts, ends]: [string[], string[]] = [[], []];
  for (const limit of limits.filter(({ column }) => column === sort)) {
    (limit.lower ? starts : ends).push(`${list}.rank(${limit.key}, ${tieBreaker(limit)})`);
    if (!limit.untyped) continue;
    starts.push(`${list}.kindStart(${limit.key})`);
    ends.push(`${list}.kindEnd(${limit.key})`);
  }
  const opening = `const ${list} = ${code.constant(index)}.list(${["p", ...key].join(", ")});
    const ${from} = ${starts.length > 0 ? extremeOf("max", starts) : 0};
    const ${to} = ${ends.length > 0 ? extremeOf("min", ends) : `${list}.size`};`;
  return { step, index, opening, list, from, to, unmet: limits.filter(({ column }) => column !== sort) };
}

/** Runs `body` for each tuple in the range that meets all limits. */
export function loopOver(
  code: Code,
  range: Range,
  { marks = [], exhausted, innermost }: Looping,
  body: string,
): string {
  const { step, index, list, from, to, unmet } = range;
  for (const { mark } of marks) if (!mark.indexes.includes(index)) mark.indexes.push(index);
  const sieved = [
    ...marks.map((limit) => ({ limit, sieve: new Sieve(limit.measure, limit.lower, limit.strict) })),
    ...unmet.map((limit) => {
      const strict = limit.strict && limit.arrival === undefined;
      return { limit, sieve: new Sieve(code.layout.columnMeasure(limit.column), limit.lower, strict) };
    }),
  ].map((one) => ({ ...one, key: code.fresh("key") }));
  const tests = sieved.map(({ limit, key }) =>
    "mark" in limit ? meetsMark(code, step, { ...limit, key }) : meets(step, { ...limit, key }),
  );
  const stems = ["rank", "run", "items", "events", "base", "start", "end", "at"];
  const [rank, run, items, events, base, start, end, at] = stems.map((stem) => code.fresh(stem));
  const byEvents = innermost && tests.length === 0;
  return `${sieved.map(({ limit, key }) => `const ${key} = ${limit.key};`).join("\n")}
    for (let ${rank} = ${from}; ${rank} < ${to}; ) {
      ${sieved.map(({ sieve, key }) => `${code.constant(sieve)}.key = ${key};`).join("\n")}
      const ${run} = ${list}.run(${rank}, ${to}, ${code.constant(sieved.map(({ sieve }) => sieve))});
      if (${run} === undefined) break;
      const ${items} = ${run}.items, ${events} = ${byEvents ? `${run}.events` : "undefined"};
      const ${base} = ${list}.base;
      const ${start} = Math.max(${rank} - ${base}, 0), ${end} = Math.min(${to} - ${base}, ${items}.length);
      for (let ${at} = ${start}; ${at} < ${end}; ${at}++) {
        const t${step} = ${items}[${at}], e${step} = ${byEvents ? `${events}[${at}]` : `t${step}.event`};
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

function meets(step: number, limit: Limit): string {
  const { column, key, arrival, untyped } = limit;
  const [own, operator] = [columnOf(step, column), operatorOf(limit)];
  if (arrival !== undefined)
    return `(${own} === ${key} ? t${step}.arrival ${operator} ${arrival} : ${own} ${operator} ${key})`;
  const sameKind = `(typeof ${key} === "number" ? typeof ${own} === "number" : ${key} !== null && typeof ${own} === "string")`;
  return `${untyped ? `${sameKind} && ` : ""}${own} ${operator} ${key}`;
}

function meetsMark(code: Code, step: number, limit: MarkLimit): string {
  return `(${code.constant(limit.measure.of)}(t${step}) ?? NaN) ${operatorOf(limit)} ${limit.key}`;
}
