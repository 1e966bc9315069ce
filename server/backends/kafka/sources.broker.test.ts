import { Producer } from "@platformatic/kafka";
import { expect, inject, test } from "vitest";
import { type Caller, numbered, numbersOf, range, startOfTest, until } from "../../testing/doors.ts";
import { mostBatchBytes } from "./broker/codecs.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, testCluster, uniqueName } from "./testing/cluster.ts";
import { produceWithJava } from "./testing/java.ts";

async function matchesOnce(node: Caller, count: number) {
  await until(async () => (await node.ok("GET", "/v1/patterns/p")).stats.matches >= count);
  return (await deltasAfter(node, "p")).deltas;
}

test("a backlog in several topics and partitions is read in time order, with the event options", async () => {
  const kafka = kafkaClient();
  const [orders, payments] = [uniqueName(), uniqueName()];
  await Promise.all([kafka.create(orders, 3), kafka.create(payments, 2)]);
  // Each partition takes several fetches, and spans far more than the pattern's lateness.
  const padding = "x".repeat(1500);
  const at = (n: number, delay: number) => ({ order: n, at: (startOfTest + n * 10_000 + delay) / 1000, padding });
  for (const from of range(0, 12).map((batch) => batch * 300)) {
    const numbers = range(from, from + 300);
    for (const p of range(0, 3))
      await kafka.send(
        orders,
        p,
        numbers.filter((n) => n % 3 === p).map((n) => at(n, 0)),
      );
    for (const p of range(0, 2))
      await kafka.send(
        payments,
        p,
        numbers.filter((n) => n % 2 === p).map((n) => at(n, 2000)),
        p ? "gzip" : undefined,
      );
  }
  const options = { time: "at", timeUnit: "s", id: "order" };
  const sources = [
    { topic: orders, type: "order", ...options },
    { topic: payments, type: "payment", ...options },
  ];
  const cluster = testCluster({ sources });
  const [node] = await Promise.all([cluster.start(), cluster.start()]);
  const sequence = [
    { as: "o", type: "order" },
    { as: "p", type: "payment" },
  ];
  await node.ok("PUT", "/v1/patterns/p", { sequence, by: "order", within: "5s", select: { n: "o.id" } });

  expect(sorted(numbersOf(await matchesOnce(node, 3600)))).toEqual(range(0, 3600));
  expect((await node.ok("GET", "/v1/patterns/p")).stats).toMatchObject({ events: 7200, late: 0 });
});

test("a record that cannot be read goes to the dead letters with its reason, and blocks nothing", async () => {
  const kafka = kafkaClient();
  const topic = uniqueName();
  await kafka.create(topic, 1);
  const [first, last] = numbered("e", 0, 2);
  const bad = [
    "{not json",
    { n: 5 },
    { type: "e", ts: "yesterday" },
    { type: "e", ts: Date.now() + 3_600_000 },
    "7",
    Buffer.from([0, 0, 0, 0, 1, 0xff, 0xfe]),
  ];
  await kafka.send(topic, 0, [first, ...bad, last]);
  const cluster = testCluster({ sources: [topic, "a-topic-that-is-not-there"] });
  const node = await cluster.start();
  await kafka.send(`${cluster.name}.events`, 0, [first]);
  await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));

  expect(sorted(numbersOf(await matchesOnce(node, 2)))).toEqual([0, 1]);
  await until(async () => (await kafka.ends(`${cluster.name}.dead-letters`))[0] === 7);
  expect(await kafka.read(`${cluster.name}.dead-letters`)).toMatchObject([
    { topic: `${cluster.name}.events`, code: "not_a_source" },
    { format: 1, topic, partition: 0, offset: 1, code: "invalid_json", value: "{not json" },
    { offset: 2, code: "invalid_event", reason: expect.stringContaining("no type") },
    { offset: 3, code: "invalid_time", reason: expect.stringContaining("yesterday") },
    { offset: 4, code: "future_time" },
    { offset: 5, value: "7" },
    { offset: 6, valueBase64: "AAAAAAH//g==" },
  ]);
});

test("events with no id and no time count once, while the nodes that share a source come and go", async () => {
  const kafka = kafkaClient();
  const topic = uniqueName();
  await kafka.create(topic, 4);
  const send = (from: number, to: number) =>
    Promise.all(
      range(0, 4).map((p) =>
        kafka.send(
          topic,
          p,
          range(from, to)
            .filter((n) => n % 4 === p)
            .map((n) => ({ n })),
        ),
      ),
    );
  const cluster = testCluster({ sources: [{ topic, type: "e", spread: true }] });
  const first = await cluster.start();
  await first.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
  await send(0, 100);
  await matchesOnce(first, 100);

  const second = await cluster.start();
  await send(100, 200);
  await matchesOnce(second, 200);
  await send(200, 300);
  await cluster.stop(first);
  await send(300, 400);
  expect(sorted(numbersOf(await matchesOnce(second, 400)))).toEqual(range(0, 400));
});

test("`from: latest` leaves out the backlog, and an aborted transaction is never read", async () => {
  const kafka = kafkaClient();
  const topic = uniqueName();
  await kafka.create(topic, 1);
  await kafka.send(topic, 0, numbered("e", 0, 5));
  const node = await testCluster({ sources: [{ topic, from: "latest" }] }).start();
  await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));

  const producer = new Producer({ ...kafka.options, idempotent: true, transactionalId: uniqueName() });
  for (const [n, ending] of [
    [10, "abort"],
    [11, "commit"],
    [12, "abort"],
    [13, "commit"],
  ] as const) {
    const transaction = await producer.beginTransaction();
    await transaction.send({
      messages: [{ topic, partition: 0, value: Buffer.from(JSON.stringify(numbered("e", n, n + 1)[0])) }],
    });
    await transaction[ending]();
  }
  await producer.close();
  expect(sorted(numbersOf(await matchesOnce(node, 2)))).toEqual([11, 13]);
});

test("what the Java producer compresses is read with every codec, and its tombstones are skipped", async () => {
  const kafka = kafkaClient();
  const topic = uniqueName();
  const codecs = ["gzip", "snappy", "lz4", "zstd"];
  await kafka.create(topic, codecs.length);
  // Each batch has many of its codec's blocks.
  const lines = range(0, 3000).map((n) =>
    n % 3 === 0 ? "" : JSON.stringify({ n: `CODEC-${n}`, padding: `é${n}`.repeat(50) }),
  );
  await produceWithJava(inject("javaClasses"), [inject("kafka"), topic, ...codecs], lines);
  const cluster = testCluster({ sources: [{ topic, type: "e" }] });
  const node = await cluster.start();
  await node.ok("PUT", "/v1/patterns/p", everyKeyed("e"));

  const sent = codecs.flatMap((codec) => range(0, 3000).flatMap((n) => (n % 3 === 0 ? [] : `${codec}-${n}`)));
  expect(numbersOf(await matchesOnce(node, sent.length)).sort()).toEqual(sent.sort());
  expect(await kafka.ends(`${cluster.name}.dead-letters`)).toEqual([0]);
});

test("a stuck source shows its cause on every node, holds up nothing else, and goes on once mended", async () => {
  const kafka = kafkaClient();
  const [topic, missing] = [uniqueName(), uniqueName()];
  await kafka.create(topic, 2);
  await kafka.send(topic, 0, [Buffer.alloc(mostBatchBytes + 1)], "gzip");
  await kafka.send(topic, 0, [{ n: 0 }]);
  await kafka.send(topic, 1, [{ n: 1 }]);
  const cluster = testCluster({ sources: [topic, missing].map((name) => ({ topic: name, type: "e" })) });
  const nodes = await Promise.all([cluster.start(), cluster.start()]);
  await nodes[0].ok("PUT", "/v1/patterns/p", everyKeyed("e"));

  expect(numbersOf(await matchesOnce(nodes[0], 1))).toEqual([1]);
  for (const { server } of nodes) {
    await until(() => server.backend.sources().every(({ stuck }) => stuck));
    expect(server.backend.sources()).toEqual([
      {
        topic,
        since: expect.any(Number),
        stuck: expect.stringMatching(/partition 0, the batch at offset 0 .* 128 MB/),
      },
      { topic: missing, since: expect.any(Number), stuck: "The topic does not exist." },
    ]);
  }

  expect(await nodes[1].metric(`thetawatch_source_stuck{topic="${missing}",cause="The topic does not exist."}`)).toBe(
    1,
  );

  await kafka.admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 1n }] }] });
  await kafka.create(missing, 1);
  await kafka.send(missing, 0, [{ n: 2 }]);
  expect(sorted(numbersOf(await matchesOnce(nodes[0], 3)))).toEqual([0, 1, 2]);
  for (const { server } of nodes) await until(() => server.backend.sources().every(({ stuck }) => stuck === null));
});

test("a source that is deleted and made again is read from its start, and its events are new", async () => {
  const kafka = kafkaClient();
  const topic = uniqueName();
  async function make(from: number, to: number): Promise<void> {
    // A client of its own, which remembers no earlier topic.
    const fresh = kafkaClient();
    await fresh.create(topic, 1);
    await fresh.send(
      topic,
      0,
      range(from, to).map((n) => ({ n })),
    );
  }
  await make(0, 5);
  const cluster = testCluster({ sources: [{ topic, type: "e" }], partitions: 1 });
  const first = await cluster.start();
  await first.ok("PUT", "/v1/patterns/p", everyKeyed("e", { select: { n: "e.n", id: "e.id" } }));
  expect((await matchesOnce(first, 5))[4].match.id).toBe(`${topic}-0-4`);

  // While a node runs, with fewer records than were read. Then while none runs, with more.
  await kafka.remove(topic);
  await make(5, 8);
  await matchesOnce(first, 8);
  await cluster.stop();
  await kafka.remove(topic);
  await make(8, 20);
  const second = await cluster.start();
  await matchesOnce(second, 20);
  await kafkaClient().send(topic, 0, [{ n: 20 }]);
  expect(sorted(numbersOf(await matchesOnce(second, 21)))).toEqual(range(0, 21));
});
