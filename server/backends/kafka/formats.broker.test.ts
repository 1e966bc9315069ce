import { Consumer } from "@platformatic/kafka";
import { expect, inject, test } from "vitest";
import { type Caller, startOfTest, until } from "../../testing/doors.ts";
import { killServerAt, startServerProcess } from "../../testing/process.ts";
import { startReceiver } from "../../testing/webhook-receiver.ts";
import { deltasAfter, kafkaClient, testCluster } from "./testing/cluster.ts";
import { restoreTopics } from "./testing/stored-topics.ts";

const event = (id: number, k: string, second: number) => ({ type: "e", id, ts: startOfTest + 1000 * second, k });

async function deltasOf(node: Caller, name: string, after?: string): Promise<string[]> {
  const { deltas } = await deltasAfter(node, name, after);
  return deltas.map(({ diff, match }) => `${diff} ${Object.values(match).join(" ")}`).sort();
}

/**
 * Every fixture has the events 1 to 6, of the keys x, y, z, x, y and w, in a checkpoint, with 5 retracted. After the
 * checkpoint come the event 7, of z, and the deletion of a pattern. Three records of a source have been read.
 */
async function expectItGoesOn(node: Caller, cluster: string): Promise<void> {
  const { patterns } = await node.ok("GET", "/v1/patterns");
  expect(patterns.map(({ name }) => name)).not.toContain("gone");
  expect(await node.ok("GET", "/v1/patterns/pair")).toMatchObject({
    version: 2,
    stats: { events: 7, matches: 3, withdrawn: 1, clock: startOfTest + 7000 },
  });
  const reply = await node.ok("POST", "/v1/events", [event(1, "x", 1), event(7, "z", 7), event(8, "y", 8)]);
  expect(reply).toMatchObject({ accepted: 1, duplicates: 2 });
  await node.ok("POST", "/v1/clock", { ts: startOfTest + 100_000 });
  expect(await deltasOf(node, "pair")).toEqual(["-1 2 5", "1 1 4", "1 2 5", "1 2 8", "1 3 7"]);
  expect(await deltasOf(node, "alert")).toEqual(["1 1", "1 2", "1 3", "1 6"]);
  expect(await deltasOf(node, "quiet")).toEqual(["1 4", "1 6", "1 7", "1 8"]);

  await kafkaClient().send(`${cluster}.payments`, 0, [{ type: "payment", n: 3, ts: startOfTest + 3 }]);
  await until(async () => (await deltasOf(node, "paid")).length > 3);
  expect(await deltasOf(node, "paid")).toEqual([0, 1, 2, 3].map((n) => `1 ${n} ${cluster}.payments-0-${n}`));
}

test("topics of format 1 go on whole, once the earlier nodes have stopped, and though an upgrade was killed", async () => {
  await restoreTopics(1);
  const kafka = kafkaClient();
  const earlier = new Consumer({ ...kafka.options, clientId: "127.0.0.1:7080", groupId: "format1.owners" });
  earlier.topics.track("format1.events");
  await earlier.joinGroup({});
  const before = await kafka.ends("format1.catalog");

  const cluster = testCluster({ clusterName: "format1", sources: ["format1.payments"], sessionTimeout: "2s" });
  const args = `--kafka ${inject("kafka")} --cluster-name format1 --session-timeout 2s`.split(" ");
  // One kill comes between the making of the new topic and the upgrade's record, and one after that record.
  await killServerAt("earlier release have stopped", { args });
  expect(await kafka.ends("format1.tables")).toEqual([0]);
  const starting = Promise.all([cluster.start(), startServerProcess({ args })]);
  await until(() => cluster.warnings.some(({ msg }) => msg.includes("earlier release have stopped: 127.0.0.1:7080")));
  expect(await kafka.ends("format1.catalog")).toEqual(before);
  await earlier.close();
  const [, killed] = await starting;
  await killed.stop("SIGKILL");
  await cluster.stop();

  const node = await cluster.start();
  await expectItGoesOn(node, "format1");
  expect(await node.server.backend.versions("pair")).toMatchObject([{ version: 2, at: null, by: null }]);
  expect(new Set((await kafka.read("format1.deltas")).map(({ format }) => format))).toEqual(new Set([1]));
});

/**
 * Besides, the cards 1 and 2 came while c1 and c2 were blocked, and one more was late for `strict`. After the checkpoint,
 * 3 and 4 came while c2 and c3 were blocked, and the receiver of two webhooks refused the alert on 3.
 */
test("topics of format 2 go on whole, with their tables, scores, versions, status, cursors and webhooks", async () => {
  const withNewIds = await restoreTopics(2);
  const [named, tagged] = [await startReceiver(), await startReceiver()];
  const webhooks = [
    { ...named.hook, pattern: "block" },
    { ...tagged.hook, pattern: "*", tag: "cards" },
  ];
  const node = await testCluster({ clusterName: "format2", sources: ["format2.payments"], webhooks }).start();
  const get = (path: string) => node.ok("GET", `/v1/${path}`);

  expect((await get("tables")).tables).toMatchObject([{ name: "blocked", size: 2 }, { name: "limits" }]);
  expect((await get("tables/limits/rows/c1")).fields).toEqual({ card: "c1", most: 100, note: "Café ☕" });
  expect((await get("patterns/pair/versions")).versions).toMatchObject([
    { version: 2, at: 1798141153958, by: "maria" },
    { version: 1, at: 1798141153772, by: "maria", definition: { within: "30s" } },
  ]);

  const card = (id: number | string, card: string, ms: number) => ({ type: "card", id, ts: startOfTest + ms, card });
  const cards = ["c1", "c3", "c3", "c1", "c2"].map((name, at) => card(at + 1, name, at + 1));
  const reply = await node.ok("POST", "/v1/events?return=scores", [...cards, card("late", "c4", -5000)]);
  expect(reply.duplicates).toBe(5);
  expect(reply.scores.map(({ score }) => score)).toEqual([70, 0, 70, 0, 70, 0]);
  expect(reply.scores[0].reasons).toEqual([{ pattern: "block", version: 1, score: 70, match: { id: 1 } }]);
  expect(reply.scores[5].incomplete).toEqual(["strict"]);
  expect(await deltasOf(node, "block")).toEqual(["1 1", "1 3", "1 5"]);
  expect(await deltasOf(node, "block", withNewIds("k1l9d2xp-x42c0t-1.0-0-0.4-1-0"))).toEqual(["1 3", "1 5"]);
  expect(await get("patterns/block/count")).toEqual({ count: 3 });
  expect(await get("patterns/trial/deltas")).toMatchObject({ shadow: true });
  expect(await deltasOf(node, "trial")).toEqual(["1 1", "1 2", "1 5", "1 late"]);

  for (const { posts } of [named, tagged]) {
    await until(() => posts.length > 1);
    expect(posts.map(({ payload }) => payload.data.deltas)).toEqual([3, 5].map((id) => [{ diff: 1, match: { id } }]));
  }
  expect([named.posts[0].id, tagged.posts[0].id]).toEqual([
    "msg_44b9722b-8edb-4505-a58e-6a751d999d47",
    "msg_e6e91744-e360-4a3a-916b-f7d72b82defe",
  ]);

  expect(await deltasOf(node, "resting")).toEqual([]);
  await node.ok("PUT", "/v1/patterns/resting", { ...(await get("patterns/resting")).definition, status: "live" });
  expect((await node.ok("POST", "/v1/events?return=scores", card(6, "c1", 6))).scores).toMatchObject([{ score: 3 }]);
  await expectItGoesOn(node, "format2");
});
