/** The library, a backtest and the server give the same deltas, and those of the naive evaluator. */
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { Tally } from "../../patterns/testing/model.ts";
import { duration, evaluate, typesOf, withinOf } from "../../patterns/testing/naive.ts";
import { randomPatterns } from "../../patterns/testing/random-patterns.ts";
import { randomRules } from "../../patterns/testing/random-rules.ts";
import { randomStreams } from "../../patterns/testing/random-streams.ts";
import { runs } from "../../patterns/testing/runs.ts";
import { createMatcher } from "../../runtime/index.ts";
import { finish } from "../../runtime/pausable.ts";
import { Backtest } from "../backtest/backtest.ts";
import { startTestServer } from "../testing/doors.ts";

/** An id is taken while the pattern keeps events of that age. A late event takes none. */
function naively(pattern, events) {
  const { retention } = compilePattern(pattern);
  const accepted = [];
  let clock = -Infinity;
  for (const event of events.filter(({ type }) => typesOf(pattern).includes(type))) {
    const isRepeat = accepted.some(
      ({ type, id, ts }) => type === event.type && id === event.id && ts >= clock - retention,
    );
    if (isRepeat || event.ts < clock - duration(pattern.lateness ?? withinOf(pattern))) continue;
    accepted.push(event);
    clock = Math.max(clock, event.ts);
  }
  return evaluate(pattern, accepted, clock);
}

function inLibrary(pattern, events) {
  const total = new Tally();
  const matcher = createMatcher(pattern, { onDelta: (match, diff) => total.add(match, diff) });
  for (const event of events) matcher.insert(event);
  return pattern.mode === "pull" ? matcher.count() : total;
}

function inBacktest(pattern, requests) {
  const total = new Tally();
  const backtest = new Backtest(new Map([["p", compilePattern(pattern)]]), {
    delta: ({ match, diff }) => total.add(match, diff),
  });
  for (const events of requests) finish(backtest.read(events));
  return total;
}

async function onServer(server, pattern, requests) {
  await server.ok("PUT", "/v1/patterns/p", pattern);
  for (const events of requests) await server.ok("POST", "/v1/events", events);
  const total = new Tally();
  const { deltas } = await server.ok("GET", "/v1/patterns/p/deltas?limit=10000");
  for (const { match, diff } of deltas) total.add(match, diff);
  const { count } = await server.ok("GET", "/v1/patterns/p/count");
  await server.ok("DELETE", "/v1/patterns/p");
  return pattern.mode === "pull" ? count : total;
}

/** A request is sorted by time, so one also ends where time goes back. */
function split(events, cuts) {
  const requests = [];
  for (const [at, event] of events.entries()) {
    if (at === 0 || event.ts < events[at - 1].ts || cuts.includes(at)) requests.push([]);
    requests.at(-1).push(event);
  }
  return requests;
}

test("on random patterns and streams, with repeated ids and random requests", { timeout: 0 }, async () => {
  const server = await startTestServer();
  onTestFinished(server.stop);
  const patterns = fc.oneof(randomPatterns({ exceptions: false }), randomRules({ exceptions: false }));
  const cuts = fc.array(fc.nat(60), { maxLength: 10 });
  let fruitful = 0;
  const property = fc.asyncProperty(
    patterns,
    randomStreams(),
    fc.integer({ min: 3, max: 40 }),
    cuts,
    cuts,
    async (pattern, changes, ids, some, others) => {
      const events = changes.flatMap(({ event }, at) => (event ? { ...event, id: `e${(at * at) % ids}` } : []));
      const result = naively(pattern, events);
      fc.pre(result.length < 1000);
      const expected = Tally.of(result);
      inLibrary(pattern, events).assertEquals(expected, "The library");
      inBacktest(pattern, split(events, some)).assertEquals(expected, "The backtest");
      (await onServer(server, pattern, split(events, others))).assertEquals(expected, "The server");
      if (result.length > 0) fruitful++;
    },
  );
  await fc.assert(property, runs(60));
  expect(fruitful).toBeGreaterThan(12);
});

const at = (minute: number, id: number) => ({ type: "e", id, ts: 1.7e12 + 60_000 * minute });
const every = (more) => ({ sequence: [{ as: "e", type: "e" }], within: "1m", ...more });
const sum = (total) => (typeof total === "number" ? total : [...total.counts.values()].reduce((a, b) => a + b, 0));

test.each([
  ["an id is free again once its event is too old", every({}), [at(0, 1), at(10, 2), at(11, 1)], 3],
  ["a late event takes no id", every({ within: "1h", lateness: "1m" }), [at(10, 2), at(5, 1), at(10, 1)], 2],
  [
    "suppress holds nothing back in pull mode",
    every({ within: "1h", mode: "pull", suppress: "1h" }),
    [at(0, 1), at(1, 2), at(2, 3)],
    3,
  ],
])("%s", async (_, pattern, events, matches) => {
  const requests = split(events, []);
  const fresh = await startTestServer();
  onTestFinished(fresh.stop);
  const totals = [inLibrary(pattern, events), inBacktest(pattern, requests), await onServer(fresh, pattern, requests)];
  expect(totals.map(sum)).toEqual([matches, matches, matches]);
});
