/** Writes the code that every event passes: which steps it fits, its `by` key, and its columns. */
import type { Partition } from "../index/partition.ts";
import { Tuple, timeColumn } from "../index/tuple.ts";
import type { Layout } from "../plan/layout.ts";
import type { Event, Key, Query, Term } from "../query.ts";
import { Code } from "./code.ts";
import { Source } from "./source.ts";

export interface Partitions {
  /** Makes it if need be, so a tuple must then be added to it. */
  partitionOf(key: Key): Partition;
}

/** Undefined if the event can be in no match. Counts in `fitted` the steps whose type and filter it meets. */
export type Admit = (event: Event, arrival: number, partitions: Partitions, fitted: number[]) => Tuple | undefined;

const mostTypesCompared = 4;

function isAmong(source: Source, types: readonly string[]): string {
  if (types.length > mostTypesCompared) return `${source.constant(new Set(types))}.has(type)`;
  return `(${types.map((type) => `type === ${source.constant(type)}`).join(" || ")})`;
}

export function generateReads({ steps }: Query): (type: string) => boolean {
  const source = new Source();
  return source.compile(`return (type) => ${isAmong(source, [...new Set(steps.flatMap((step) => step.types))])};`);
}

/** To be called once the layout has all its columns. */
export function generateAdmit(layout: Layout): Admit {
  const code = new Code(layout);
  const { steps, partition } = layout.plan.query;
  const entrances = steps.map((_, step) => layout.entrance(step));
  const entered = (step: number): string => `in${entrances.indexOf(layout.entrance(step))}`;
  const anyOf = (some: Iterable<number>): string => [...new Set([...some].map(entered))].join(" || ");
  const value = (term: Term): string => (layout.column(term) === timeColumn ? "ts" : `v${layout.column(term)}`);

  const filters = steps.flatMap(({ types, filter }, step) => {
    const test = [isAmong(code, types), ...(filter ? [`${code.constant(filter.test)}(event)`] : [])].join(" && ");
    return entered(step) === `in${step}` ? [`const in${step} = ${test};`] : [];
  });
  const fits = steps.map((_, step) => {
    const { terms, checks } = layout.requirements(step);
    const tests = [
      ...terms.flatMap((equal) =>
        equal.map(value).map((one, at, all) => (at === 0 ? `${one} !== null` : `${one} === ${all[0]}`)),
      ),
      ...checks.map((check) => `${code.constant(check.evaluate)}(event)`),
    ];
    return `if (${entered(step)}) { fitted[${step}]++; if (${tests.join(" && ") || "true"}) fits |= ${1 << step}; }`;
  });
  const { columns } = layout;
  const reads = columns.map(
    ({ reading, steps }, at) => `const v${at} = ${anyOf(steps)} ? ${code.constant(reading.read)}(event) : null;`,
  );
  const values = columns.length === 0 ? code.constant([]) : `[${columns.map((_, at) => `v${at}`).join(", ")}]`;
  return code.compile(`return function admit(event, arrival, partitions, fitted) {
    const { type, ts } = event;
    ${filters.join("\n")}
    if (!(${anyOf(steps.keys())})) return undefined;
    const key = ${partition ? `${code.constant(partition.key)}(event)` : 0};
    if (key === null) return undefined;
    ${reads.join("\n")}
    let fits = 0;
    ${fits.join("\n")}
    return fits === 0 ? undefined : new ${code.constant(Tuple)}(event, ts, arrival, fits, ${values}, partitions.partitionOf(key));
  };`);
}
