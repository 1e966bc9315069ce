/** Writes the listing and the counting of current matches, as generators that pause whenever their work runs out. */
import { RowBag } from "../change/row-bag.ts";
import type { Work } from "../change/work.ts";
import type { CountedRow } from "../engine.ts";
import type { Tuple } from "../index/tuple.ts";
import type { Layout } from "../plan/layout.ts";
import { countsByWeights, parentsFrom } from "../plan/plan.ts";
import { bind, joinConditionsOf, plainScope } from "./bind.ts";
import { Code, eventOf, extremeOf, guarded } from "./code.ts";
import { earlierThan } from "./lookup.ts";
import type { Range } from "./scan.ts";
import { Supports } from "./support.ts";
import { uniqueness, type Walk, walk } from "./walk.ts";

/** `tuples` are all that the indexes hold, in event order. A match is current if it is later than `floor`. */
export type Pull<Item, Result> = (
  tuples: readonly Tuple[],
  floor: number,
  deadlineClock: number,
  work: Work,
) => Generator<Item | undefined, Result>;

const pause = "yield work.rest();";
/** Equal rows add up within a batch, which bounds the memory of a listing. */
const rowsInBatch = 20_000;

/** With `select`, the twins among the tuples must be known. */
export function generateListing(layout: Layout): Pull<CountedRow, void> {
  const code = new Code(layout);
  const { output } = code.plan.query;
  const row = code.apply(output, code.setName);
  const listedAtOnce = (count: string): string => `yield { match: ${row}, count: ${count} };`;
  if (output.fields === undefined) return enumeration(code, output.steps, listedAtOnce);
  const onMatch = (count: string, listed: readonly number[]): string => {
    const added = `{ bag.add(${row}, ${count}); if (bag.size === ${rowsInBatch}) yield* bag.drain(); }`;
    const unique = uniqueness(code, listed);
    return unique ? `${guarded(unique, listedAtOnce(count))} else ${added}` : added;
  };
  return enumeration(
    code,
    output.steps,
    onMatch,
    (body) => `const bag = new ${code.constant(RowBag)}();\n${body}\nyield* bag.drain();`,
  );
}

export function generateCounting(layout: Layout): Pull<undefined, number> {
  const code = new Code(layout);
  return countsByWeights(code.plan) ? weighing(code) : enumeration(code, [], (count) => `total += ${count};`);
}

function eachTuple(step: number, body: string): string {
  return `for (const t${step} of tuples) {
    if (++work.visited > work.stopAt) ${pause}
    if ((t${step}.fits & ${1 << step}) === 0) continue;
    const p = t${step}.partition;
    ${body}
  }`;
}

function pullOf<Item, Result>(code: Code, body: string, helpers = ""): Pull<Item, Result> {
  return code.compile(`${helpers}
    return function* (tuples, floor, deadlineClock, work) { let total = 0;\n${body}\nreturn total; };`);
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
      ends.map(({ step, span }) => code.endOf(`t${step}.ts`, span)),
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
    : `t${root}.ts > floor`;
  return pullOf(code, around(eachTuple(root, guarded([current], body))), supports.probes);
}

/**
 * From the leaves up, a tuple's weight is the product, over its children, of the weights of the tuples that it joins.
 * The indexes must hold current tuples only. Those all lie in one window, so the window plays no part.
 */
function weighing(code: Code): Pull<undefined, number> {
  const root = Math.max(...code.plan.singles);
  const parents = parentsFrom(code.plan, root);
  const childrenOf = (step: number): number[] => [...parents.keys()].filter((child) => parents.get(child) === step);
  const weightOf = (step: number) => code.layout.mark(`weight ${step}`, () => 1, true);
  const scope = plainScope(joinConditionsOf(code), pause);

  const passes = [root, ...parents.keys()].reverse().flatMap((step) => {
    if (step !== root && childrenOf(step).length === 0) return [];
    const factors = childrenOf(step).map((child) => {
      const { reach } = weightOf(child);
      const wholesale = ({ list, from, to }: Range): string =>
        childrenOf(child).length === 0
          ? `sum = Math.max(${to} - ${from}, 0);`
          : `sum = ${list}.summary(${code.constant(reach)}, ${from}, ${to}).sum.value;`;
      const scan = bind(
        code,
        scope,
        { step: child, bound: [step], wholesale },
        `sum += ${code.constant(reach.of)}(t${child});`,
      );
      return `if (weight > 0) { let sum = 0;\n${scan}\nweight *= sum; }`;
    });
    const keep = step === root ? "total += weight;" : `${code.constant(weightOf(step))}.set(t${step}, weight);`;
    return [eachTuple(step, `${eventOf(step)} let weight = 1;\n${factors.join("\n")}\n${keep}`)];
  });
  return pullOf(code, passes.join("\n"));
}
