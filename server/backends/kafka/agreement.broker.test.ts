import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { Pattern } from "../../../patterns/schema.ts";
import { type Change, type TableChange, Tally } from "../../../patterns/testing/model.ts";
import { randomPatterns } from "../../../patterns/testing/random-patterns.ts";
import { randomRules } from "../../../patterns/testing/random-rules.ts";
import { inOrder, randomStreams, withTableChanges } from "../../../patterns/testing/random-streams.ts";
import { runs } from "../../../patterns/testing/runs.ts";
import { type Caller, startTestServer, type TestServer } from "../../testing/doors.ts";
import { deltasAfter, TestCluster } from "./testing/cluster.ts";

const cluster = new TestCluster({ partitions: 5 });
let nodes: TestServer[];
let single: TestServer;

beforeAll(async () => {
  nodes = await Promise.all([cluster.start(), cluster.start(), cluster.start()]);
  single = await startTestServer();
});
afterAll(() => Promise.all([cluster.stop(), single.stop()]));

type Request = Parameters<Caller["ok"]>;

/** Runs of inserts go together, up to `batch` in a request. */
function requestsOf(changes: readonly (Change | TableChange)[], batch: number): Request[] {
  const requests: Request[] = [];
  for (const change of changes) {
    const [method, , open] = requests.at(-1) ?? [];
    if (change.op === "table") requests.push(["PUT", `/v1/tables/${change.name}?key=key`, change.rows]);
    else if (change.op === "retract") requests.push(["DELETE", `/v1/events/${change.type}/${change.id}`]);
    else if (change.op === "advance") requests.push(["POST", "/v1/clock", { ts: change.ts }]);
    else if (method === "POST" && Array.isArray(open) && open.length < batch) open.push(change.event);
    else requests.push(["POST", "/v1/events?return=scores", [change.event]]);
  }
  return requests;
}

function tallyOf(rows: { match: Record<string, unknown>; diff?: number; count?: number }[]): Tally {
  return rows.reduce((tally, { match, diff, count }) => tally.add(match, diff ?? count ?? 0), new Tally());
}

/** Of two matches with the same score, either may be the reason. */
function comparable(reply) {
  const scores = reply.scores?.map(({ reasons, incomplete, ...rest }) => ({
    ...rest,
    reasons: reasons.map(({ pattern, score }) => `${pattern} ${score}`).sort(),
    incomplete: incomplete.sort(),
  }));
  return { ...reply, warnings: reply.warnings?.sort(), scores };
}

/** Plays the same requests to one node and to the cluster, each to another of its nodes. Returns how many deltas arose. */
async function compare(patterns: Pattern[], requests: Request[]): Promise<number> {
  let turn = 0;
  const next = () => nodes[turn++ % nodes.length];
  const both = (...request: Request) => Promise.all([next().ok(...request), single.ok(...request)]);
  const paths = patterns.map((_, at) => `/v1/patterns/p${at}`);
  let seen = 0;
  try {
    for (const name of ["listed", "limits"]) await both("PUT", `/v1/tables/${name}`, []);
    for (const [at, path] of paths.entries()) await both("PUT", path, patterns[at]);
    for (const request of requests) {
      const [many, one] = await both(...request);
      if (request[0] !== "PUT") expect(comparable(many)).toEqual(comparable(one));
    }
    for (const [at, path] of paths.entries()) {
      const [many, one] = await Promise.all([deltasAfter(next(), `p${at}`), deltasAfter(single, `p${at}`)]);
      tallyOf(many.deltas).assertEquals(tallyOf(one.deltas), "the deltas");
      const [current, expected] = await both("GET", `${path}/matches?limit=1000000`);
      tallyOf(current.matches).assertEquals(tallyOf(expected.matches), "the current matches");
      const [count, expectedCount] = await both("GET", `${path}/count`);
      expect(count).toEqual(expectedCount);
      const [stats, expectedStats] = (await both("GET", path)).map(({ stats: { events, late, funnel, totals } }) => ({
        events,
        late,
        funnel,
        totals,
      }));
      expect(stats).toEqual(expectedStats);
      seen += one.deltas.length;
    }
  } finally {
    await Promise.all(paths.flatMap((path) => [next().request("DELETE", path), single.request("DELETE", path)]));
  }
  return seen;
}

const pattern = fc.oneof(
  randomPatterns({ exceptions: false }),
  randomRules({ exceptions: false, tables: true, scores: true }),
);
const patterns = (maxLength: number) => fc.array(pattern, { minLength: 1, maxLength });
const batches = fc.constantFrom(1, 4, 16, 100);

test("on random patterns and streams in order, a cluster's deltas, scores and counts add up to one node's", async () => {
  let seen = 0;
  const property = fc.asyncProperty(
    patterns(4),
    withTableChanges(randomStreams().map(inOrder)),
    batches,
    async (some, changes, batch) => {
      seen += await compare(some, requestsOf(changes, batch));
    },
  );
  await fc.assert(property, { ...runs(60), endOnFailure: true });
  expect(seen).toBeGreaterThan(500);
});

test("so they do with stragglers, repeats, retractions and clock moves, if each request waits for the last", async () => {
  let seen = 0;
  const property = fc.asyncProperty(
    patterns(1),
    withTableChanges(randomStreams()),
    batches,
    async (some, changes, batch) => {
      seen += await compare(some, requestsOf(changes, batch));
    },
  );
  await fc.assert(property, { ...runs(60), endOnFailure: true });
  expect(seen).toBeGreaterThan(100);
});
