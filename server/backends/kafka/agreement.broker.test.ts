import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { Pattern } from "../../../patterns/schema.ts";
import { type Change, Tally } from "../../../patterns/testing/model.ts";
import { randomPatterns } from "../../../patterns/testing/random-patterns.ts";
import { inOrder, randomStreams } from "../../../patterns/testing/random-streams.ts";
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
function requestsOf(changes: readonly Change[], batch: number): Request[] {
  const requests: Request[] = [];
  for (const change of changes) {
    const open = requests.at(-1)?.[2];
    if (change.op === "retract") requests.push(["DELETE", `/v1/events/${change.type}/${change.id}`]);
    else if (change.op === "advance") requests.push(["POST", "/v1/clock", { ts: change.ts }]);
    else if (Array.isArray(open) && open.length < batch) open.push(change.event);
    else requests.push(["POST", "/v1/events", [change.event]]);
  }
  return requests;
}

function tallyOf(rows: { match: Record<string, unknown>; diff?: number; count?: number }[]): Tally {
  return rows.reduce((tally, { match, diff, count }) => tally.add(match, diff ?? count ?? 0), new Tally());
}

/** Plays the same requests to one node and to the cluster, each to another of its nodes. Returns how many deltas arose. */
async function compare(patterns: Pattern[], requests: Request[], replies: boolean): Promise<number> {
  let turn = 0;
  const next = () => nodes[turn++ % nodes.length];
  const both = (...request: Request) => Promise.all([next().ok(...request), single.ok(...request)]);
  const paths = patterns.map((_, at) => `/v1/patterns/p${at}`);
  let seen = 0;
  try {
    for (const [at, path] of paths.entries()) await both("PUT", path, patterns[at]);
    for (const request of requests) {
      const [many, one] = await both(...request);
      if (replies)
        expect({ ...many, warnings: many.warnings?.sort() }).toEqual({ ...one, warnings: one.warnings?.sort() });
    }
    for (const [at, path] of paths.entries()) {
      const [many, one] = await Promise.all([deltasAfter(next(), `p${at}`), deltasAfter(single, `p${at}`)]);
      tallyOf(many.deltas).assertEquals(tallyOf(one.deltas), "the deltas");
      const [current, expected] = await both("GET", `${path}/matches?limit=1000000`);
      tallyOf(current.matches).assertEquals(tallyOf(expected.matches), "the current matches");
      const [count, expectedCount] = await both("GET", `${path}/count`);
      expect(count).toEqual(expectedCount);
      seen += one.deltas.length;
    }
  } finally {
    await Promise.all(paths.flatMap((path) => [next().request("DELETE", path), single.request("DELETE", path)]));
  }
  return seen;
}

const patterns = (maxLength: number) => fc.array(randomPatterns({ exceptions: false }), { minLength: 1, maxLength });
const batches = fc.constantFrom(1, 4, 16, 100);

test("on random patterns and streams in order, a cluster's deltas add up to one node's", async () => {
  let seen = 0;
  const property = fc.asyncProperty(patterns(4), randomStreams(), batches, async (some, changes, batch) => {
    seen += await compare(some, requestsOf(inOrder(changes), batch), true);
  });
  await fc.assert(property, runs(60));
  expect(seen).toBeGreaterThan(500);
});

test("so they do with stragglers, repeats, retractions and clock moves, if each request waits for the last", async () => {
  let seen = 0;
  const property = fc.asyncProperty(patterns(1), randomStreams(), batches, async (some, changes, batch) => {
    seen += await compare(some, requestsOf(changes, batch), true);
  });
  await fc.assert(property, runs(60));
  expect(seen).toBeGreaterThan(100);
});
