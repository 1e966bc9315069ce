/** The client against the real server. */
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { everyEvent, numbered, numbersOf, range, startOfTest, startTestServer } from "../server/testing/doors.ts";
import { startServerProcess } from "../server/testing/process.ts";
import { createClient } from "./index.ts";

test("a publisher and a subscriber outlast a kill and a restart, with no gap and no repeat", async () => {
  const env = { THETAWATCH_API_KEY: "a-key-for-this-test" };
  let server = await startServerProcess({ env });
  onTestFinished(() => server.stop());
  const { url, dataDir } = server;
  const client = createClient({ url, key: env.THETAWATCH_API_KEY, retryForMs: 100_000 });
  await client.putPattern("all", everyEvent("tick"));
  const connections = [];
  const updates = await client.subscribe("all", { onConnection: (connected) => connections.push(connected) });

  // The source holds back its later thirds until each stop has begun, so that both fall among the writes.
  const third = 1000;
  const stops = ["SIGKILL", "SIGTERM"].map((signal) => {
    let begin: () => void;
    return { signal, begun: new Promise<void>((resolve) => (begin = resolve)), begin };
  });
  async function* source() {
    for (const part of [0, 1, 2]) {
      await stops[part - 1]?.begun;
      // With no ids, only the client's own keep a repeated batch from counting twice.
      yield* numbered("tick", part * third, (part + 1) * third, { id: undefined });
    }
  }
  const publishing = client.publishAll(source(), { batchSize: 50 });

  const seen = [];
  const readUpTo = async (count) => {
    while (seen.length < count) seen.push(...numbersOf((await updates.next()).value.deltas));
  };
  for (const [part, { signal, begin }] of stops.entries()) {
    await readUpTo(part * third + 100);
    await server.stop(signal);
    begin();
    server = await startServerProcess({ env, dataDir, args: ["--port", new URL(url).port] });
  }
  const { accepted, duplicates } = await publishing;
  await client.publish(numbered("tick", 3 * third, 3 * third + 1));
  await readUpTo(3 * third + 1);
  updates.close();

  expect(seen).toEqual(range(0, 3 * third + 1));
  expect(accepted + duplicates).toBe(3 * third);
  expect(connections).toEqual([true, false, true, false, true]);
});

describe("each method", () => {
  let server: Awaited<ReturnType<typeof startTestServer>>;
  let client: ReturnType<typeof createClient>;
  beforeAll(async () => {
    server = await startTestServer({ apiKey: "a-key-for-this-test" });
    client = createClient({ url: server.url, key: "a-key-for-this-test" });
  });
  afterAll(() => server.stop());

  test("manages patterns", async () => {
    const pattern = everyEvent("a");
    expect((await client.explain(pattern)).plan.tree.step).toBe("e");
    expect(await client.putPattern("p", pattern, { warm: true })).toMatchObject({ name: "p", version: 1 });
    expect((await client.getPattern("p")).definition).toEqual(pattern);
    expect((await client.listPatterns()).map(({ name }) => name)).toContain("p");
    const updates = await client.subscribe("p");
    await client.deletePattern("p");
    await expect(updates.next()).rejects.toMatchObject({ code: "pattern_deleted" });
    await expect(client.putPattern("p", { ...pattern, where: "1 + abz(e.n)" })).rejects.toMatchObject({
      status: 400,
      errors: [{ path: "/where", column: 5 }],
    });
  });

  test("publishes, reads and retracts", async () => {
    await client.putPattern("q", everyEvent("b"));
    const reply = await client.publish(
      { type: "b", id: "x/1", ts: new Date(startOfTest), n: 1 },
      { returnDeltas: true },
    );
    expect(reply.deltas).toEqual([{ pattern: "q", diff: 1, match: { n: 1 } }]);
    expect(await client.upload("when;n\n2024-01-01 00:01;2\n", { type: "b", time: "when" })).toMatchObject({
      accepted: 1,
    });

    expect(await client.count("q")).toBe(2);
    expect(await client.matches("q", { limit: 1 })).toMatchObject({ matches: [{ count: 1 }], more: true });
    const all = [];
    for await (const row of client.allMatches("q")) all.push(row);
    expect(numbersOf(all).sort()).toEqual([1, 2]);
    const page = await client.deltas("q", { limit: 1 });
    expect(numbersOf((await client.deltas("q", { after: page.cursor })).deltas)).toEqual([2]);

    const updates = await client.subscribe("q", { snapshot: true });
    expect(await client.retract("b", "x/1")).toEqual({ retracted: 1, late: 0 });
    expect((await updates.next()).value).toMatchObject({ snapshot: true, deltas: [{ diff: 1 }, { diff: 1 }] });
    expect((await updates.next()).value).toMatchObject({ snapshot: false, deltas: [{ diff: -1, match: { n: 1 } }] });
    updates.close();
    const later = new Date(startOfTest + 120_000);
    expect(await client.moveClock(later, { patterns: ["q"] })).toEqual({ q: later.getTime() });
  });

  test("backtests an example on its events", async () => {
    const [{ definition, events }] = await client.examples();
    const result = await client.backtest(definition, JSON.stringify(events), { clock: "end" });
    expect(result.events).toBe(events.length);
    expect(result.rows.length).toBeGreaterThan(0);
  });

  test("is refused at once with a wrong key", async () => {
    const stranger = createClient({ url: server.url, key: "wrong" });
    await expect(stranger.listPatterns()).rejects.toMatchObject({ status: 401 });
    await expect(stranger.subscribe("q")).rejects.toMatchObject({ status: 401 });
  });
});
