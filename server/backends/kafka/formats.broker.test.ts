import { Consumer } from "@platformatic/kafka";
import { expect, inject, test } from "vitest";
import { type Caller, startOfTest, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import { deltasAfter, kafkaClient, testCluster } from "./testing/cluster.ts";
import { restoreTopics } from "./testing/stored-topics.ts";

const event = (id: number, k: string, second: number) => ({ type: "e", id, ts: startOfTest + 1000 * second, k });

async function deltasOf(node: Caller, name: string): Promise<string[]> {
  const { deltas } = await deltasAfter(node, name);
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

/** Besides, the cards 1 and 2 came while c1 and c2 were blocked, and 3 and 4 while c2 and c3 were. */
test("topics of format 2 go on whole, with their tables, scores, versions and status", async () => {
  await restoreTopics(2);
  const node = await testCluster({ clusterName: "format2", sources: ["format2.payments"] }).start();
  const cards = ["c1", "c3", "c3", "c1", "c2"].map((card, at) => ({
    type: "card",
    id: at + 1,
    ts: startOfTest + at + 1,
    card,
  }));
  const { scores, duplicates } = await node.ok("POST", "/v1/events?return=scores", cards);
  expect({ duplicates, scores: scores.map(({ score }) => score) }).toEqual({
    duplicates: 4,
    scores: [70, 0, 70, 0, 70],
  });
  expect(await deltasOf(node, "block")).toEqual(["1 1", "1 3", "1 5"]);
  expect(await node.ok("GET", "/v1/patterns/block/count")).toEqual({ count: 3 });
  expect(await node.server.backend.readDeltas("trial", undefined, 10, 1000)).toMatchObject({ shadow: true });
  expect(await node.server.backend.versions("pair")).toMatchObject([{ version: 2 }, { definition: { within: "30s" } }]);
  await expectItGoesOn(node, "format2");
});
