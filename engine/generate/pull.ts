/** Writes the listing and the counting of current matches, as generators that pause whenever their work runs out. */
import { RowBag } from "../change/row-bag.ts";
import type { CountedRow } from "../engine.ts";
import { Measure } from "../index/summary.ts";
import type { Visits } from "../index/visits.ts";
import type { Layout } from "../plan/layout.ts";
import { countsByWeights, parentsFrom } from "../plan/plan.ts";
import { present } from "../present.ts";
import type { Tuple } from "../store/tuple.ts";
import { bind, joinConditionsOf, plainScope } from "./bind.ts";
import { Code, eventSlot, extremeOf, guarded } from "./code.ts";
import { earlierThan } from "./lookup.ts";
import type { Range } from "./scan.ts";
import { Supports } from "./support.ts";
import { uniqueness, type Walk, walk } from "./walk.ts";

export interface PullWork extends Visits {
  /** As in a `Change`. */
  readonly mayRepeat: Uint8Array;
  readonly knowsRepeats: boolean;
  /** Every tuple is below it. */
  readonly capacity: number;
}

/** `tuplesOf` lists those of a step's types that the reading sees, in batches. A match is current after `floor`. */
export type Pull<Item, Result> = (
  tuplesOf: (step: number) => Iterable<readonly Tuple[]>,
  floor: number,
  deadlineClock: number,
  work: PullWork,
) => Generator<Item | undefined, Result>;

const pause = "yield work.rest();";
/** Finding the lists for one tuple costs as much as so many visits. */
const visitsPerRoot = 16;
/** Equal rows add up within a batch, which bounds the memory of a listing. */
const rowsInBatch = 20_000;

export function generateListing(layout: Layout): Pull<CountedRow, void> {
  const code = new Code(layout);
  const { output } = code.plan.query;
  const row = code.apply(output);
  const listedAtOnce = (count: string): string => `yield { match: ${row}, count: ${count} };`;
  if (output.fields === undefined) return enumeration(code, output.steps, listedAtOnce);
  const drain = "for (const { match, count } of bag.drain()) yield { match, count };";
  const onMatch = (count: string, listed: readonly number[]): string => {
    const added = `{ bag.add(${row}, ${count}); if (bag.size === ${rowsInBatch}) ${drain} }`;
    const unique = uniqueness(code, listed);
    return unique ? `${guarded(["work.knowsRepeats", ...unique], listedAtOnce(count))} else ${added}` : added;
  };
  return enumeration(
    code,
    output.steps,
    onMatch,
    (body) => `const bag = new ${code.constant(RowBag)}();\n${body}\n${drain}`,
  );
}

export function generateCounting(layout: Layout): Pull<undefined, number> {
  const code = new Code(layout);
  return countsByWeights(code.plan) ? weighing(code) : enumeration(code, [], (count) => `total += ${count};`);
}

function eachTuple(code: Code, step: number, body: string): string {
  return `for (const batch of tuplesOf(${step})) {
    if ((work.visited += 100 + ${visitsPerRoot} * batch.length) > work.stopAt) ${pause}
    for (const t${step} of batch) {
      ${guarded([code.fits(step, `t${step}`)], body)}
    }
  }`;
}

function pullOf<Item, Result>(code: Code, body: string, helpers = ""): Pull<Item, Result> {
  return code.compile(`${helpers}
    return function* (tuplesOf, floor, deadlineClock, work) { let total = 0;\n${body}\nreturn total; };`);
}

function enumeration<Item, Result>(
  code: Code,
  reads: readonly number[],
  onMatch: Walk["onMatch"],
  around = (body: string): string => body,
): Pull<Item, Result> {
  const { singles, deadlineEnds } = code.plan;
  const root = Math.max(...singles);
  const supports = new Supports(code);
  const deadlineOf = (ends: typeof deadlineEnds): string =>
    extremeOf(
      "max",
      ends.map(({ step, span }) => code.endOf(`ts(t${step})`, span)),
    );
  const hasDeadline = deadlineEnds.length > 0;
  const body = walk(code, supports, {
    root,
    reads,
    floor: hasDeadline ? undefined : "floor",
    limits: (step) =>
      deadlineEnds.flatMap((end) => (end.step === step ? [earlierThan(`deadlineClock - ${end.span}`, false)] : [])),
    exhausted: pause,
    onCandidate: "",
    onMatch: (count, listed) =>
      guarded(hasDeadline ? [`${deadlineOf(deadlineEnds)} > floor`] : [], onMatch(count, [root, ...listed])),
  });
  const current = hasDeadline
    ? `${deadlineOf(deadlineEnds.filter(({ step }) => step === root))} <= deadlineClock`
    : `ts(t${root}) > floor`;
  return pullOf(code, around(eachTuple(code, root, guarded([current], body))), supports.probes);
}

/**
 * From the leaves up, a tuple's weight is the product, over its children, of the weights of the tuples that it joins.
 * The lists must hold current tuples only. Those all lie in one window, so the window plays no part.
 */
function weighing(code: Code): Pull<undefined, number> {
  const root = Math.max(...code.plan.singles);
  const parents = parentsFrom(code.plan, root);
  const childrenOf = (step: number): number[] => [...parents.keys()].filter((child) => parents.get(child) === step);
  const inner = [...parents.keys()].filter((step) => childrenOf(step).length > 0);
  const weights = new Map(inner.map((step) => [step, { data: new Float64Array(0) }]));
  const weightsOf = (step: number): string => `${code.constant(weights.get(step))}.data`;
  const scope = plainScope(joinConditionsOf(code), pause);
  const factorOf = (step: number, child: number): string => {
    const own = weights.get(child);
    const measure = own && code.constant(new Measure((tuple) => present(own.data[tuple]), "sum"));
    const wholesale = ({ list, from, to }: Range): string =>
      measure ? `sum = ${list}.summary(${measure}, ${from}, ${to}).sum.value;` : `sum = Math.max(${to} - ${from}, 0);`;
    const scan = bind(
      code,
      scope,
      { step: child, bound: [step], wholesale },
      `sum += ${own ? `${weightsOf(child)}[t${child}]` : 1};`,
    );
    return `if (weight > 0) { let sum = 0;\n${scan}\nweight *= sum; }`;
  };
  const passes = [root, ...inner].reverse().map((step) => {
    const factors = childrenOf(step).map((child) => factorOf(step, child));
    const keep = step === root ? "total += weight;" : `${weightsOf(step)}[t${step}] = weight;`;
    return eachTuple(code, step, `${eventSlot(step)} let weight = 1;\n${factors.join("\n")}\n${keep}`);
  });
  const sized = (length: string): string =>
    inner.map((step) => `${weightsOf(step)} = new Float64Array(${length});`).join("\n");
  return pullOf(code, `${sized("work.capacity")}\ntry {\n${passes.join("\n")}\n} finally {\n${sized("0")}\n}`);
}
