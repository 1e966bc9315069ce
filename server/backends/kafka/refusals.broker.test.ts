import { describe, expect, inject, test } from "vitest";
import { numbered, numbersOf, range, startOfTest, until } from "../../testing/doors.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, testCluster, uniqueName } from "./testing/cluster.ts";

describe("retention", () => {
  test("a pattern that needs more than the events topic keeps is refused, and one that is there is warned", async () => {
    const cluster = testCluster();
    const node = await cluster.start();
    await node.ok("PUT", "/v1/patterns/old", everyKeyed("e"));
    await kafkaClient().configure(`${cluster.name}.events`, "retention.ms", "600000");

    const { status, body } = await node.request("PUT", "/v1/patterns/p", everyKeyed("e"));
    expect({ status, code: body.code }).toEqual({ status: 409, code: "retention_too_short" });
    expect(body.detail).toContain(`the topic ${cluster.name}.events keeps them for 10m`);
    expect((await node.request("PUT", "/v1/patterns/p", everyKeyed("e", { within: undefined }))).body.detail).toContain(
      "for ever",
    );
    expect((await node.request("PUT", "/v1/patterns/p", everyKeyed("e", { within: "1m" }))).status).toBe(201);
    expect((await node.ok("GET", "/v1/patterns/old")).warnings).toEqual([expect.stringContaining("retention.ms")]);
  });

  test("events that the broker deleted unread are owned up to, and the pattern goes on", async () => {
    const cluster = testCluster();
    const before = await cluster.start();
    await before.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    await before.ok("POST", "/v1/events", numbered("e", 0, 20));
    await cluster.stop();
    await kafkaClient().expire(`${cluster.name}.events`);

    const after = await cluster.start();
    await until(async () => (await after.request("GET", "/v1/patterns/p")).body.warnings?.length > 0);
    await after.ok("POST", "/v1/events", numbered("e", 20, 40));
    expect((await after.ok("GET", "/v1/patterns/p")).warnings).toEqual([
      expect.stringContaining("may have missed matches"),
    ]);
    expect(sorted(numbersOf((await deltasAfter(after, "p")).deltas))).toEqual(range(0, 40));
  });

  test("a cursor whose deltas are gone, or that is another cluster's, has expired", async () => {
    const cluster = testCluster();
    const before = await cluster.start();
    const { cursor } = await before.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    await before.ok("POST", "/v1/events", numbered("e", 0, 20));
    await kafkaClient().expire(`${cluster.name}.deltas`);
    await before.ok("POST", "/v1/events", numbered("e", 20, 60));

    const node = await cluster.start();
    const { status, body } = await node.request("GET", `/v1/patterns/p/deltas?after=${cursor}`);
    expect({ status, code: body.code }).toEqual({ status: 410, code: "cursor_expired" });
    expect(sorted(numbersOf((await deltasAfter(node, "p", body.oldest)).deltas))).toEqual(range(20, 60));

    const stranger = await testCluster().start();
    await stranger.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    expect((await stranger.request("GET", `/v1/patterns/p/deltas?after=${cursor}`)).status).toBe(410);
    expect((await stranger.request("GET", "/v1/patterns/p/deltas?after=0123456789abcdef-0")).status).toBe(410);
    expect((await stranger.request("GET", "/v1/patterns/p/deltas?after=nonsense")).status).toBe(400);
  });
});

describe("limits", () => {
  test("patterns and events past a limit are refused until there is room", async () => {
    const node = await testCluster({ maxPatterns: 1, maxEventsHeld: 10 }).start();
    await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    expect((await node.request("PUT", "/v1/patterns/q", everyKeyed("e"))).body.code).toBe("too_many_patterns");

    await node.ok("POST", "/v1/events", numbered("e", 0, 100));
    const later = { type: "e", id: "later", ts: startOfTest + 86_400_000, n: 1 };
    expect(await node.request("POST", "/v1/events", later)).toMatchObject({
      status: 503,
      body: { code: "too_many_events_held" },
    });
    await node.ok("POST", "/v1/clock", { ts: later.ts });
    expect(await node.ok("POST", "/v1/events", later)).toMatchObject({ accepted: 1 });
  });

  test("an event larger than a Kafka message is refused with its whole request", async () => {
    const node = await testCluster({ maxEventBytes: "16MB" }).start();
    await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    const events = [...numbered("e", 0, 10), ...numbered("e", 10, 11, { text: "x".repeat(9e6) })];
    const { status, body } = await node.request("POST", "/v1/events", events);
    expect({ status, detail: body.detail }).toEqual({
      status: 413,
      detail: expect.stringContaining("max.message.bytes"),
    });
    expect(await node.ok("GET", "/v1/patterns/p/count")).toEqual({ count: 0 });
  });
});

describe("starting", () => {
  test("settings that the broker cannot meet are named", async () => {
    await expect(testCluster({ replication: 3 }).start()).rejects.toThrow(/replication factor/i);
    await expect(testCluster({ sessionTimeout: "100ms" }).start()).rejects.toThrow("--session-timeout");
    const cluster = testCluster();
    await expect(cluster.start({ sources: [`${cluster.name}.dead-letters`] })).rejects.toThrow("the cluster's own");
    await kafkaClient().create(`${cluster.name}.catalog`, 1);
    await expect(cluster.start()).rejects.toThrow("cleanup.policy=compact");
  });

  test("a setting that the broker forbids is left out and named, unless the cluster would lose data", async () => {
    const cluster = testCluster({ clusterName: `managed-${uniqueName()}`, partitions: 1 });
    const first = await cluster.start();
    expect(cluster.warnings.map(({ msg }) => msg)).toContain(
      `The broker refused to set max.message.bytes, segment.ms on ${cluster.name}.events, so the topic has the broker's own values`,
    );
    // Checkpoints must now fit the broker's own limit of 1 MB.
    await first.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
    await first.ok("POST", "/v1/events", numbered("e", 0, 2560, { padding: "x".repeat(1990) }));
    const kafka = kafkaClient();
    await until(async () => (await kafka.starts(`${cluster.name}.events`))[0] > 0);
    await cluster.stop();
    expect(await (await cluster.start()).ok("GET", "/v1/patterns/p/count")).toEqual({ count: 2560 });

    const expiring = testCluster({ clusterName: `expiring-${uniqueName()}` });
    await expect(expiring.start()).rejects.toThrow(`${expiring.name}.checkpoints must have retention.ms=-1`);
  });

  test("a topic that was made anew stops the nodes that run, and those that start", async () => {
    const kafka = kafkaClient();
    const cluster = testCluster();
    const node = await cluster.start();
    await kafka.admin.deleteTopics({ topics: [`${cluster.name}.deltas`] });
    await expect(cluster.start()).rejects.toThrow(`${cluster.name}.deltas is not the topic`);
    await until(async () => (await node.request("GET", "/v1/patterns")).status === 503);
    expect((await node.request("GET", "/readyz")).body.detail).toContain("made anew");
  });

  const alice = { ...inject("secure"), kafkaUsername: "alice", kafkaPassword: "secret" };

  test.each(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])(
    "a node works over TLS with a certificate and %s",
    async (kafkaSasl) => {
      const node = await testCluster({ ...alice, kafkaSasl }).start();
      await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
      expect(numbersOf((await node.ok("POST", "/v1/events?return=deltas", numbered("e", 3, 4))).deltas)).toEqual([3]);
    },
  );

  test.each([
    ["a wrong password", { kafkaPassword: "guess" }, /authentication failed/i],
    ["an authority that it does not trust", { kafkaCa: undefined }, /self.signed certificate/i],
    ["no certificate of its own", { kafkaCert: undefined, kafkaKey: undefined }, /certificate/i],
    ["a file that is not there", { kafkaCa: "/nowhere/ca.pem" }, /nowhere.ca\.pem/],
  ])("a node with %s does not start", async (_, change, message) => {
    await expect(testCluster({ ...alice, kafkaSasl: "SCRAM-SHA-256", ...change }).start()).rejects.toThrow(message);
  });
});
