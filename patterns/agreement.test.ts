/** The engine against the naive evaluator. For a long run: PROPERTY_SCALE=100 npx vitest run patterns/agreement */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compilePattern } from "./compile.ts";
import type { Pattern } from "./schema.ts";
import { assertAgreement, type Subject } from "./testing/agreement.ts";
import { type Change, Model, Tally } from "./testing/model.ts";
import { densePatterns, randomPatterns } from "./testing/random-patterns.ts";
import { denseStreams, inOrder, randomStreams } from "./testing/random-streams.ts";
import { runs } from "./testing/runs.ts";
import { EngineSubject, librarySubject } from "./testing/subjects.ts";

/** Leaves out the few cases whose result is too large to recompute again and again. */
function assumeAtMost(matches: number, pattern: Pattern, changes: Change[]) {
  const model = new Model(pattern);
  for (const change of changes) model.apply(change);
  fc.pre(model.result().length <= matches);
}

/** Also fails if too few cases push anything, since a test of empty results would prove nothing. */
function forAll(
  patterns: fc.Arbitrary<Pattern>,
  streams: fc.Arbitrary<Change[]>,
  quick: number,
  check: (pattern: Pattern, changes: Change[]) => number,
) {
  let fruitful = 0;
  const property = fc.property(fc.limitShrink(patterns, 200), fc.limitShrink(streams, 600), (pattern, changes) => {
    if (check(pattern, changes) > 0) fruitful++;
  });
  fc.assert(property, runs(quick));
  expect(fruitful).toBeGreaterThan((runs(quick).numRuns ?? 0) / 5);
}

describe("createMatcher agrees with the naive evaluator", { timeout: 0 }, () => {
  const afterEachChange = (pattern: Pattern, changes: Change[]) => {
    assumeAtMost(500, pattern, changes);
    return assertAgreement(pattern, changes, librarySubject(pattern));
  };

  test("on single steps", () => {
    forAll(randomPatterns({ singles: 5, sets: 0, picks: false }), randomStreams(), 300, afterEachChange);
  });

  test("on sets around one or two single steps", () => {
    forAll(randomPatterns({ singles: 2, sets: 3 }), randomStreams(), 300, afterEachChange);
  });

  test("on all constructs together", () => {
    forAll(randomPatterns(), randomStreams(), 300, afterEachChange);
  });

  test("on hundreds of events of one key", () => {
    forAll(densePatterns(), denseStreams(), 20, (pattern, changes) => {
      assumeAtMost(20_000, pattern, changes);
      return assertAgreement(pattern, changes, librarySubject(pattern), 200);
    });
  });
});

describe("the engine", { timeout: 0 }, () => {
  /** Runs `afterwards` after each change. */
  const watched = (subject: EngineSubject, afterwards: (changes: number) => void): Subject => {
    let changes = 0;
    return {
      apply(change) {
        const reply = subject.apply(change);
        afterwards(++changes);
        return reply;
      },
      matches: () => subject.matches(),
      count: () => subject.count(),
    };
  };

  test("holds each recent event at most once for each step, and can be rebuilt from those events alone", () => {
    forAll(randomPatterns({ exceptions: false }), randomStreams(), 200, (pattern, changes) => {
      assumeAtMost(500, pattern, changes);
      const { query, retention } = compilePattern(pattern);
      const hasSets = query.steps.some(({ set }) => set);
      expect(retention).toBeLessThanOrEqual(query.lateness + (hasSets ? 4 : 1) * query.within);

      const subject = new EngineSubject(query);
      const checked = watched(subject, (count) => {
        const { clock, stats } = subject.engine;
        const recent = [...subject.accepted.values()].filter(({ event }) => event.ts >= clock - retention);
        expect(stats.held).toBeLessThanOrEqual(recent.length * query.steps.length);
        if (count % 17 === 0) subject.recover(retention);
      });
      const end: Change[] = pattern.within ? [{ op: "advance", ts: 2e12 }] : [];
      return assertAgreement(pattern, [...changes, ...end], checked);
    });
  });

  test("keeps a snapshot as it was, whatever follows", () => {
    forAll(randomPatterns(), randomStreams(), 100, (pattern, changes) => {
      assumeAtMost(2000, pattern, changes);
      const subject = new EngineSubject(compilePattern(pattern).query);
      const model = new Model(pattern);
      for (const change of changes.slice(0, changes.length / 2)) {
        subject.apply(change);
        model.apply(change);
      }
      const snapshot = subject.engine.snapshot();
      for (const change of changes.slice(changes.length / 2)) subject.apply(change);
      const found = new Tally();
      for (const row of snapshot.matches()) if (row) found.add(row.match, row.count);
      found.assertEquals(Tally.of(model.current()), "The snapshot");
      return found.counts.size;
    });
  });

  // Equalities, and at most one inequality between neighbours: no candidate should be examined in vain more than once.
  const link = fc.constantFrom([], ["x > #.x"], ["y <= #.y"], ["g = #.g"], ["h = #.g", "y > #.x"]);
  const chains = fc
    .tuple(fc.array(fc.tuple(fc.constantFrom("A", "B", "C"), link), { minLength: 2, maxLength: 4 }), fc.nat(60))
    .map(([steps, window]) => ({
      sequence: steps.map(([type, where], index) => ({
        as: `s${index}`,
        type,
        where: index === 0 ? [] : where.map((text) => text.replace("#", `s${index - 1}`)),
      })),
      by: "k",
      within: `${20 + window}s`,
      maxMatchesPerEvent: null,
    }));

  test("examines few candidates that lead to no match, on a chain of indexed conditions in time order", () => {
    forAll(chains, denseStreams().map(inOrder), 40, (pattern, changes) => {
      const subject = new EngineSubject(compilePattern(pattern).query);
      const matches = changes.reduce((sum, change) => sum + subject.apply(change).deltas.length, 0);
      const steps = pattern.sequence?.length ?? 0;
      expect(subject.engine.stats.visited).toBeLessThanOrEqual(2 * steps * (changes.length + matches));
      return matches;
    });
  });
});
