import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { numbered, numbersOf, range, startOfTest, until } from "../../testing/doors.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, testCluster } from "./testing/cluster.ts";

test("checkpoints let the events topic be trimmed, and new nodes go on from them", async () => {
  const kafka = kafkaClient();
  const cluster = testCluster({ partitions: 2 });
  const before = await cluster.start();
  const { cursor } = await before.ok("PUT", "/v1/patterns/all", everyKeyed("e"));
  await before.ok("PUT", "/v1/patterns/quiet", everyKeyed("alarm", { by: "key", suppress: "1h" }));
  await before.ok("POST", "/v1/events", numbered("alarm", 0, 1, { key: "k" }));
  await before.ok("POST", "/v1/events", numbered("e", 0, 10));
  await before.ok("DELETE", "/v1/events/e/3");
  await before.ok("POST", "/v1/events", numbered("e", 10, 6000, { padding: "x".repeat(2000) }));
  await until(async () => (await kafka.starts(`${cluster.name}.events`)).every((start) => start > 0));
  await before.ok("POST", "/v1/events", numbered("e", 6000, 6100));
  const { stats } = await before.ok("GET", "/v1/patterns/all");
  await cluster.stop();

  const [node] = await Promise.all([cluster.start(), cluster.start()]);
  expect((await node.ok("GET", "/v1/patterns/all")).stats).toEqual({ ...stats, busyMs: expect.any(Number) });
  expect(await node.ok("POST", "/v1/events", numbered("e", 0, 10))).toMatchObject({ accepted: 1, duplicates: 9 });
  await node.ok("POST", "/v1/events", [
    ...numbered("alarm", 1, 2, { key: "k" }),
    ...numbered("alarm", 2, 3, { key: "other" }),
  ]);
  expect(sorted(numbersOf((await deltasAfter(node, "quiet")).deltas))).toEqual([0, 2]);
  expect(sorted(numbersOf((await deltasAfter(node, "all", cursor)).deltas))).toEqual(sorted([3, 3, ...range(0, 6100)]));
  expect(await node.ok("GET", "/v1/patterns/all/count")).toEqual({ count: 6100 });

  // The next checkpoints replace these, and hold nothing that has expired.
  await kafka.configure(`${cluster.name}.events`, "retention.ms", "4000");
  await node.ok("POST", "/v1/clock", { ts: startOfTest + 86_400_000 });
  await until(async () => {
    const [starts, ends] = [
      await kafka.starts(`${cluster.name}.checkpoints`),
      await kafka.ends(`${cluster.name}.checkpoints`),
    ];
    return starts.every((start, partition) => start > 0 && (ends[partition] ?? 0) - start <= 2);
  });
});

test("one node posts a webhook, and another goes on from its cursor", async () => {
  const received: number[] = [];
  const receiver = createServer(async (request, response) => {
    received.push(...numbersOf((await json(request)).data.deltas));
    response.end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void receiver.close());
  await once(receiver, "listening");
  const url = `http://127.0.0.1:${receiver.address().port}`;
  const cluster = testCluster({ webhooks: [{ pattern: "p", url, secret: randomBytes(32).toString("base64") }] });
  const [a, b] = await Promise.all([cluster.start(), cluster.start()]);
  await a.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
  await b.ok("POST", "/v1/events", numbered("e", 0, 250));
  await until(() => received.length >= 250);

  const next = await cluster.start();
  await cluster.stop(a, b);
  await next.ok("POST", "/v1/events", numbered("e", 250, 500));
  await until(() => new Set(received).size === 500);
  // Only a post that was under way at the handover may come again.
  expect(received.length).toBeLessThanOrEqual(600);
});
