/**
 * Random valid patterns over the events of `random-streams.ts`. Choices are drawn freely and then made to fit together,
 * so that none is rejected and each shrinks towards the plainest pattern.
 */
import fc from "fast-check";
import type { Pattern, PatternStep } from "../schema.ts";

/** In a template, `$` stands for the step that has the condition, and `#` and `~` for two single steps. */
const filters = ["$.x > 0", "$.y <= 2", "$.x != 1", "$.x = $.y", "$.x < $.y", "$.y is not null", "$.x in (0, 2, 'a')"];
const equalities = ["$.g = #.g", "$.h = #.g", "$.g = #.h", "$.x = #.y", "$.g + 1 = #.h", "$.k = #.k", "$.ts = #.ts"];
const inequalities = [
  ...["<", "<=", ">", ">="].flatMap((operator) => [`$.x ${operator} #.x`, `$.y ${operator} #.y`]),
  "$.x < #.y",
  "$.y >= 2 * #.x",
  "$.x between #.x and #.y",
  "$.ts > #.ts",
  "$.ts < #.ts + 3s",
  "$.ts >= #.ts + 2s",
];
const checks = [
  "$.x != #.x",
  "$.id != #.id",
  "$.x + #.x > 2",
  "$.g = #.g or $.y < #.y",
  "abs($.x - #.y) <= 1",
  "$.x + #.y > ~.x",
  "#.x > 0",
  "#.g = ~.h",
];
const totals = [
  "sum($.x) > 2",
  "sum($.x) + #.x >= 3",
  "count(distinct $.g) >= 2",
  "count($) < #.x",
  "count($.y) = 1",
  "avg($.y) <= 2",
  "min($.x) < #.x",
  "max($.y) > 1",
  "max($.x) is null",
];
const fields = ["$.g", "$.x", "$.h", "$.y", "$.id", "$.k", "$.ts"];
const computed = ["$.x + #.y", "$.x > 1", "coalesce($.g, #.g)", "1"];
const aggregates = [
  ...["count", "sum", "avg", "min", "max", "list"].map((name) => `${name}($.x)`),
  "count($)",
  "count(distinct $.x)",
  "count(distinct $.g)",
  "sum($.x * $.y)",
  "min($.ts)",
  "list($.id)",
];

export const plainTemplates = { filters, equalities, inequalities, checks, totals, computed, aggregates };
export type Templates = typeof plainTemplates;

export interface PatternOptions {
  /** The most single steps, and the most set steps. */
  readonly singles?: number;
  readonly sets?: number;
  readonly picks?: boolean;
  /** Whether `suppress`, `maxMatchesPerEvent` and pull mode are drawn, under which deltas are not the whole result. */
  readonly exceptions?: boolean;
  /** The longest window, in seconds. */
  readonly window?: number;
  readonly templates?: Templates;
}

export const oneOf = <Value>(values: readonly Value[]) => fc.constantFrom(...values);
/** Undefined, but for one time in `rarity`. */
export const seldom = <Value>(rarity: number, value: fc.Arbitrary<Value>) =>
  fc.oneof(
    { withCrossShrink: true },
    { weight: rarity - 1, arbitrary: fc.constant(undefined) },
    { weight: 1, arbitrary: value },
  );
// Without `noBias`, fast-check would favour the ends of each range, which `%` folds onto a few steps.
export const anyStep = fc.noBias(fc.nat(11));
export const use = (...templates: (readonly string[])[]) =>
  fc.record({ template: fc.oneof(...templates.map(oneOf)), own: anyStep, one: anyStep, other: anyStep });
type Use = ReturnType<typeof use> extends fc.Arbitrary<infer Value> ? Value : never;

export const stepTypes = oneOf<PatternStep["type"]>(["A", "B", "A", "B", "A", "C", ["A", "B"], ["B", "C", "A"]]);
const counts = oneOf<Pick<PatternStep, "absent" | "count">>([
  { absent: true },
  { absent: true },
  { count: { min: 0 } },
  { count: { min: 0 } },
  { count: {} },
  { count: { min: 2 } },
  { count: { max: 0 } },
  { count: { min: 0, max: 1 } },
  { count: { min: 1, max: 2 } },
  { count: { min: 2, max: 2 } },
]);

function choices(options: PatternOptions) {
  const { singles = 4, sets = 2, picks = true, exceptions = true, window = 16, templates = plainTemplates } = options;
  const { filters, equalities, inequalities, checks, totals, computed, aggregates } = templates;
  const seconds = (min: number) => fc.noBias(fc.integer({ min, max: window }));
  const never = fc.constant(undefined);
  const link = use(equalities, inequalities, inequalities, checks);
  const links = fc.oneof(...[0, 1, 1, 3].map((maxLength) => fc.array(link, { maxLength })));
  const step = { type: stepTypes, filter: seldom(5, oneOf(filters)) };
  const pick = picks ? seldom(4, oneOf(["next", "adjacent", "next", "any"] as const)) : never;
  const setLinks = seldom(2, fc.array(use(equalities, equalities, inequalities, checks), { maxLength: 2 }));
  const set = fc.record({ ...step, links: setLinks, counts, place: anyStep, reach: seldom(3, seconds(0)) });
  return fc.record({
    singles: fc.array(fc.record({ ...step, links, pick }), { minLength: 1, maxLength: singles }),
    sets: fc.array(set, { maxLength: sets }),
    unordered: seldom(4, fc.constant(true)),
    by: seldom(2, oneOf<Pattern["by"]>(["k", "k", "k", ["k", "g"]])),
    within: fc.option(seconds(1), { nil: undefined, freq: 8 }),
    lateness: seldom(
      3,
      seconds(0).map((value) => 2 * value),
    ),
    where: seldom(4, use(equalities, inequalities, checks, filters)),
    total: seldom(3, use(totals)),
    select: seldom(2, fc.array(use(fields, fields, fields, computed), { minLength: 1, maxLength: 4 })),
    aggregates: fc.array(use(aggregates), { maxLength: 3 }),
    exception: exceptions
      ? seldom(
          4,
          fc.oneof(
            seconds(1).map((value): Pattern => ({ suppress: `${value}s` })),
            fc.integer({ min: 1, max: 4 }).map((maxMatchesPerEvent): Pattern => ({ maxMatchesPerEvent })),
            fc.constant<Pattern>({ mode: "pull" }),
          ),
        )
      : never,
  });
}

type Choices = ReturnType<typeof choices> extends fc.Arbitrary<infer Value> ? Value : never;

const at = (names: readonly string[], index: number): string => names[index % names.length] ?? "";
export const fill = (
  { template, own, one, other }: Use,
  owners: readonly string[],
  singles: readonly string[],
): string =>
  template.replace(/[$#~]/g, (mark) => (mark === "$" ? at(owners, own) : at(singles, mark === "#" ? one : other)));

function assemble(drawn: Choices): Pattern {
  const singles = drawn.singles.map((_, index) => "abcdef".charAt(index));
  const { within, unordered } = drawn;
  const isOuter = (place: number): boolean => place === 0 || place === singles.length;
  const sets = (unordered ? [] : drawn.sets)
    .map((set, index) => ({ ...set, as: "stuv".charAt(index), place: set.place % (singles.length + 1) }))
    .filter(({ place }) => within !== undefined || !isOuter(place));
  const whereOf = (as: string, filter: string | undefined, links: readonly Use[], others: readonly string[]) => [
    ...(filter ? [filter.replaceAll("$.", "")] : []),
    ...(others.length > 0 ? links.map((link) => fill(link, [as], others)) : []),
  ];
  const setsAt = (place: number): PatternStep[] =>
    sets
      .filter((set) => set.place === place)
      .map(({ as, type, filter, links = [], counts, reach }) => ({
        as,
        type,
        where: whereOf(as, filter, links, singles),
        ...counts,
        for: reach !== undefined && within && isOuter(place) ? `${reach % (within + 1)}s` : undefined,
      }));
  const steps = drawn.singles.flatMap(({ type, filter, links, pick }, index): PatternStep[] => {
    const as = at(singles, index);
    const allowed = !unordered && index > 0 && (pick !== "adjacent" || setsAt(index).length === 0);
    const where = whereOf(as, filter, links, singles.slice(0, index));
    return [...setsAt(index), { as, type, where, pick: allowed ? pick : undefined }];
  });

  const setNames = sets.map(({ as }) => as);
  const overSets = (uses: readonly Use[]) => (sets.length > 0 ? uses.map((one) => fill(one, setNames, singles)) : []);
  const columns = drawn.select && [
    // Which of several matches was pushed can be told only from a row that names its events.
    ...(drawn.exception?.suppress ? singles.map((as) => `${as}.id`) : []),
    ...drawn.select.map((column) => fill(column, singles, singles)),
    ...overSets(drawn.aggregates),
  ];
  const pattern: Pattern = {
    [unordered ? "all" : "sequence"]: [...steps, ...setsAt(singles.length)],
    by: drawn.by,
    within: within && `${within}s`,
    lateness: within && drawn.lateness !== undefined ? `${drawn.lateness}s` : undefined,
    where: [
      ...(drawn.where ? [fill(drawn.where, singles, singles)] : []),
      ...overSets(drawn.total ? [drawn.total] : []),
    ],
    select: columns && Object.fromEntries(columns.map((text, index) => [`c${index}`, text])),
    maxMatchesPerEvent: null,
    ...drawn.exception,
  };
  return JSON.parse(
    JSON.stringify(pattern, (key, value) => (key === "where" && value.length === 0 ? undefined : value)),
  );
}

export function randomPatterns(options: PatternOptions = {}): fc.Arbitrary<Pattern> {
  return choices(options).map(assemble);
}

/**
 * For `denseStreams`: wide windows, with all but two of the loops that the naive evaluator nests turned to the rare type
 * `C`, so that it still ends.
 */
export function densePatterns(options: PatternOptions = {}): fc.Arbitrary<Pattern> {
  const wide = choices({ singles: 3, sets: 1, exceptions: false, window: 300, ...options });
  return fc.tuple(wide, anyStep).map(([drawn, firstRare]) => {
    const { length } = drawn.singles;
    const scansGaps = !drawn.unordered && (drawn.sets.length > 0 || drawn.singles.some(({ pick }) => pick));
    const rare = length + (scansGaps ? 1 : 0) - 2;
    const singles = drawn.singles.map((step, index) =>
      (index + firstRare) % length < rare ? { ...step, type: "C" } : step,
    );
    return assemble({ ...drawn, singles });
  });
}
