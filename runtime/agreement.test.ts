/** The engine against the naive evaluator. For a long run: PROPERTY_SCALE=100 npx vitest run runtime/agreement */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compilePattern } from "../patterns/compile.ts";
import type { Pattern } from "../patterns/schema.ts";
import { type Change, Model, Tally } from "../patterns/testing/model.ts";
import { evaluate } from "../patterns/testing/naive.ts";
import { densePatterns, randomPatterns } from "../patterns/testing/random-patterns.ts";
import { randomRules } from "../patterns/testing/random-rules.ts";
import { denseStreams, randomStreams } from "../patterns/testing/random-streams.ts";
import { runs } from "../patterns/testing/runs.ts";
import { assertAgreement, type Subject } from "./testing/agreement.ts";
import { librarySubject, matchesOf, RuntimeSubject } from "./testing/subjects.ts";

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
    assumeAtMost(200, pattern, changes);
    return assertAgreement(pattern, changes, librarySubject(pattern));
  };

  test("on single steps", () => {
    forAll(randomPatterns({ singles: 5, sets: 0, picks: false }), randomStreams(), 200, afterEachChange);
  });

  test("on sets around one or two single steps", () => {
    forAll(randomPatterns({ singles: 2, sets: 3 }), randomStreams(), 200, afterEachChange);
  });

  test("on all constructs together", () => {
    forAll(randomPatterns(), randomStreams(), 200, afterEachChange);
  });

  test("on event rules, and steps with keys of their own", () => {
    forAll(randomRules(), randomStreams(), 200, afterEachChange);
  });

  const step = (as: string, keys: object = {}) => ({ as, type: "A", ...keys });
  test.each<[string, Pattern]>([
    ["a deadline that is due at once", { sequence: [step("a"), step("s", { absent: true, for: 0 })], within: "3s" }],
    [
      "a last step that is only counted",
      {
        sequence: [step("a"), step("s", { count: {} }), step("b"), step("c"), step("d", { where: "k = c.k" })],
        select: { n: "count(s)" },
      },
    ],
  ])("on %s", (_, pattern) => {
    forAll(fc.constant(pattern), randomStreams(30), 30, afterEachChange);
  });

  test("on hundreds of events of one key", () => {
    forAll(
      fc.oneof(densePatterns(), densePatterns(), randomRules({ window: 300, singles: 1, exceptions: false })),
      denseStreams(),
      24,
      (pattern, changes) => {
        assumeAtMost(20_000, pattern, changes);
        return assertAgreement(pattern, changes, librarySubject(pattern), 200);
      },
    );
  });
});

describe("the runtime", { timeout: 0 }, () => {
  /** Runs `afterwards` after each change. */
  const watched = (subject: RuntimeSubject, afterwards: (changes: number) => void): Subject => {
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

  test("keeps only recent events, and can be rebuilt from those events alone", () => {
    forAll(randomPatterns({ exceptions: false }), randomStreams(), 120, (pattern, changes) => {
      assumeAtMost(200, pattern, changes);
      const { query, retention } = compilePattern(pattern);
      const hasSets = query.steps.some(({ set }) => set);
      expect(retention).toBeLessThanOrEqual(query.lateness + (hasSets ? 4 : 1) * query.within);

      const subject = new RuntimeSubject(pattern);
      const checked = watched(subject, (count) => {
        const kept = subject.runtime.keptBetween(0, Infinity);
        expect(kept.filter(({ event }) => event.ts < subject.pattern.clock - retention)).toEqual([]);
        subject.stored.sweep();
        if (count % 17 === 0) subject.stored.restart();
      });
      const end: Change[] = pattern.within ? [{ op: "advance", ts: 2e12 }] : [];
      const deltas = assertAgreement(pattern, [...changes, ...end], checked);
      if (pattern.within)
        expect([subject.runtime.keptCount(), subject.runtime.oldestArrival]).toEqual([0, subject.runtime.nextArrival]);
      return deltas;
    });
  });

  test("lets deadlines pass ahead of the clock, and still withdraws what later events undo", () => {
    const endsInSet = ({ sequence }: Pattern) => Boolean(sequence?.at(-1)?.absent ?? sequence?.at(-1)?.count);
    const patterns = randomPatterns({ singles: 3, exceptions: false }).filter(endsInSet);
    forAll(patterns, randomStreams(), 100, (pattern, changes) => {
      assumeAtMost(200, pattern, changes);
      const subject = new RuntimeSubject(pattern);
      const [model, pushed] = [new Model(pattern), new Tally()];
      let passed = -Infinity;
      for (const change of changes) {
        if (change.op === "advance") passed = Math.max(passed, change.ts + 5000);
        else model.apply(change);
        const { deltas } = change.op === "advance" ? subject.passDeadlines(passed) : subject.apply(change);
        for (const { match, diff } of deltas) pushed.add(match, diff);
        const result = evaluate(pattern, model.events, Math.max(model.clock, passed));
        pushed.assertEquals(Tally.of(result), "The deltas");
        expect(subject.count()).toBe(model.current(result).length);
      }
      return pushed.counts.size;
    });
  });

  test("keeps a snapshot as it was, whatever follows", () => {
    forAll(randomPatterns(), randomStreams(), 100, (pattern, changes) => {
      assumeAtMost(2000, pattern, changes);
      const subject = new RuntimeSubject(pattern);
      const model = new Model(pattern);
      for (const change of changes.slice(0, changes.length / 2)) {
        subject.apply(change);
        model.apply(change);
      }
      const snapshot = subject.pattern.snapshot();
      for (const change of changes.slice(changes.length / 2)) subject.apply(change);
      const found = new Tally();
      for (const row of matchesOf(subject.pattern, snapshot)) found.add(row.match, row.count);
      found.assertEquals(Tally.of(model.current()), "The snapshot");
      return found.counts.size;
    });
  });

  test("examines a bounded number of candidates for each event, wherever a chain of indexed conditions breaks", () => {
    const events = 6000;
    // A scan counts the whole leaf of an index that it enters. Scanning the window would count hundreds for each step.
    const leaf = 64;
    const link = fc.constantFrom([], ["x > #.x"], ["y <= #.y"], ["g = #.g"], ["g = #.g", "y > #.x"]);
    const chains = fc.array(fc.tuple(fc.constantFrom("A", "B"), link), { minLength: 2, maxLength: 4 });
    const property = fc.property(chains, fc.nat(), fc.noShrink(fc.integer()), (steps, breaksAt, seed) => {
      const sequence = steps.map(([type, links], index) => {
        const where = index === 0 ? [] : index === 1 + (breaksAt % (steps.length - 1)) ? ["x > #.x + 100"] : links;
        return { as: `s${index}`, type, where: where.map((text) => text.replace("#", `s${index - 1}`)) };
      });
      const { runtime, pattern } = new RuntimeSubject({ sequence, within: events / 2 });
      for (const [ts, n] of fc.sample(fc.noBias(fc.nat()), { seed, numRuns: events }).entries()) {
        runtime.insert({ type: n & 1 ? "A" : "B", ts, g: n & 2, x: (n >> 2) % 100, y: (n >> 12) % 100 });
      }
      expect(pattern.held).toBeGreaterThan(events / 5);
      expect(pattern.representation.visited).toBeLessThanOrEqual(leaf * steps.length * events);
    });
    fc.assert(property, runs(15));
  });
});
