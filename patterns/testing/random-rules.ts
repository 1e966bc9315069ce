/**
 * Random patterns with all that the language has: event rules, a step's own `by`, `suppressBy`, the further functions
 * and aggregates, and on request tables and scores. They suit the streams of `random-streams.ts`.
 */
import fc from "fast-check";
import { listOf, type Pattern, type PatternHistory } from "../schema.ts";
import {
  anyStep,
  fill,
  oneOf,
  type PatternOptions,
  plainTemplates,
  randomPatterns,
  seldom,
  stepTypes,
  type Templates,
  use,
} from "./random-patterns.ts";

export interface RuleOptions extends PatternOptions {
  /** Whether the tables `listed` and `limits` are read, for streams from `withTableChanges`. */
  readonly tables?: boolean;
  /** Whether those that may have a `score` get one. */
  readonly scores?: boolean;
}

/** `stddev` is rounded, or compared with what it cannot equal, since two ways to compute it differ in the last bit. */
const further: Templates = {
  filters: ["has($.x, 1)", "any($.y, i -> i > 1)", "$.x[0] = 1 or $.y > 1", "$.x ilike 'A%' or $.x * 0.1 = 0.3"],
  equalities: ["concat($.g, '!') = concat(#.g, '!')", "date($.ts) = date(#.ts)", "nullif($.g, 0) = #.h"],
  inequalities: ["$.x * 0.1 + 0.2 <= #.y * 0.1", "if($.g, $.x, $.y) > #.x"],
  checks: ["case $.g when #.g then $.x else #.y end > 1", "all($.x, i -> i != #.x)"],
  totals: [
    ...["count($) >= 3", "count($) > 1", "count($) = 2", "2 <= count($.x)", "count($) = 0"],
    ...["stddev($.x) > 0.77", "median($.y) < #.x", "percentile($.x, 0.25) >= 1", "first($.x) < last($.x)"],
    ...["sum(if($.g, 0, $.x)) > 1", "sum($.x * 0.1) >= 0.3"],
  ],
  computed: ["case when $.x > 1 then #.y end", "$.x * 0.1 + #.y * 0.2"],
  aggregates: [
    "round(stddev($.x), 6)",
    "median($.x)",
    "percentile($.y, 0.75)",
    "first($.x)",
    "last($.y)",
    "last($.id)",
  ],
};

const ofTables: Templates = {
  filters: ["$.g in @listed", "$.x not in @listed", "$.x <= @limits[$.g].most", "$.y <= @limits[1].most"],
  equalities: ["@limits[$.g].most = #.x", "$.x = @limits[#.h].most"],
  inequalities: ["$.x < @limits[#.g].most", "@limits[$.h].most >= #.y"],
  checks: ["$.g in @listed or #.h in @listed", "any($.x, i -> i in @listed)"],
  totals: ["sum($.g in @listed) > 0", "max(@limits[$.h].most) > #.x"],
  computed: ["@limits[$.g].most", "$.x in @listed", "@limits[0].most"],
  aggregates: ["list(@limits[$.g].most)", "last($.x in @listed)", "sum($.x * @limits[1].most)"],
};

function merged(all: readonly Templates[]): Templates {
  const of = (kind: keyof Templates): string[] => all.flatMap((templates) => templates[kind]);
  return {
    filters: of("filters"),
    equalities: of("equalities"),
    inequalities: of("inequalities"),
    checks: of("checks"),
    totals: of("totals"),
    computed: of("computed"),
    aggregates: of("aggregates"),
  };
}

function eventRules({ sets = 3, window = 16, exceptions = true }: RuleOptions, templates: Templates) {
  const { filters, equalities, inequalities, checks, totals, computed, aggregates } = templates;
  const seconds = (min: number, max: number) => fc.noBias(fc.integer({ min, max })).map((value) => `${value}s`);
  const history = fc.record({
    for: seconds(1, 2 * window),
    type: seldom(3, stepTypes),
    same: oneOf<PatternHistory["same"]>([undefined, "k", "k", "g", ["k", "g"], "h"]),
    where: seldom(2, fc.array(use(filters, filters, equalities, inequalities, checks), { minLength: 1, maxLength: 2 })),
    before: seldom(3, fc.boolean()),
    last: seldom(3, fc.integer({ min: 1, max: window / 4 + 1 })),
  });
  const exception = fc.oneof(fc.record({ suppress: seconds(1, window) }), fc.constant({ mode: "pull" } as const));
  const drawn = fc.record({
    on: stepTypes,
    histories: fc.array(history, { maxLength: sets }),
    by: seldom(3, oneOf(["k", "g"])),
    within: seldom(2, seconds(1, window)),
    lateness: seldom(2, seconds(0, 2 * window)),
    filter: seldom(4, use(filters)),
    totals: fc.array(use(totals), { maxLength: 2 }),
    columns: seldom(2, fc.record({ own: fc.array(use(computed), { maxLength: 1 }), sets: fc.array(use(aggregates)) })),
    exception: exceptions ? seldom(5, exception) : fc.constant(undefined),
  });
  return drawn.map(({ histories, filter, totals, columns, exception, ...keys }): Pattern => {
    const names = histories.map((_, index) => `h${index}`);
    const overSets = (uses: typeof totals) => (names.length > 0 ? uses.map((one) => fill(one, names, ["event"])) : []);
    const bare = (uses: typeof totals) => uses.map((one) => fill(one, ["event"], ["event"]).replaceAll("event.", ""));
    const selected = columns && ["id", ...bare(columns.own), ...overSets(columns.sets.slice(0, 3))];
    const history = histories.map(({ where, ...rest }, index) => [
      `h${index}`,
      { ...rest, where: where?.map((one) => fill(one, [`h${index}`], ["event"])) },
    ]);
    return {
      ...keys,
      history: Object.fromEntries(history),
      where: [...bare(filter ? [filter] : []), ...overSets(totals)],
      select: selected && Object.fromEntries(selected.map((text, index) => [`c${index}`, text])),
      maxMatchesPerEvent: null,
      ...exception,
    };
  });
}

/** Gives some steps other fields for the pattern's `by`. */
function withOwnKeys(pattern: Pattern, choices: readonly number[]): Pattern {
  const { length } = listOf(pattern.by);
  const keys = [undefined, undefined, ["g", "k"], ["h", "h"]].map((fields) => fields?.slice(0, length));
  const list = pattern.all ? "all" : "sequence";
  const steps = pattern[list]?.map((step, index) => ({ ...step, by: keys[(choices[index] ?? 0) % keys.length] }));
  return length === 0 ? pattern : { ...pattern, [list]: steps };
}

export function randomRules(options: RuleOptions = {}): fc.Arbitrary<Pattern> {
  const templates = merged([plainTemplates, further, ...(options.tables ? [ofTables, ofTables] : [])]);
  const keyed = fc.tuple(randomPatterns({ ...options, templates }), fc.array(anyStep, { maxLength: 6, size: "max" }));
  const drawn = fc.record({
    pattern: fc.oneof(
      eventRules(options, templates),
      keyed.map(([pattern, choices]) => withOwnKeys(pattern, choices)),
    ),
    suppressBy: fc.array(use(["$.g", "$.x > 1", "$.h"]), { maxLength: 2 }),
    score: fc.oneof(fc.integer({ min: -5, max: 50 }), use(templates.computed), use(["$.x", "10 - $.y"])),
  });
  return drawn.map(({ pattern, suppressBy, score }): Pattern => {
    const isSingle = ({ count, absent }: { count?: unknown; absent?: boolean }): boolean => !count && !absent;
    const singles = (pattern.sequence ?? pattern.all)?.filter(isSingle).map(({ as }) => as) ?? ["event"];
    const mayScore = options.scores && pattern.mode !== "pull" && (pattern.sequence?.slice(-1).every(isSingle) ?? true);
    const whole = {
      ...pattern,
      suppressBy: pattern.suppress && suppressBy.map((one) => fill(one, singles, singles)),
      score: mayScore ? (typeof score === "number" ? score : fill(score, singles, singles)) : undefined,
    };
    return JSON.parse(JSON.stringify(whole));
  });
}
