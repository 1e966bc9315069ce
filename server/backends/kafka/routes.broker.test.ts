import { afterAll, beforeAll, expect, test } from "vitest";
import { numbered, numbersOf, range, startOfTest, type TestServer, until } from "../../testing/doors.ts";
import { encodeChunk } from "./deltas/chunk.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, TestCluster, uniqueName } from "./testing/cluster.ts";

const cluster = new TestCluster();
let a: TestServer;
let b: TestServer;

beforeAll(async () => {
  [a, b] = await Promise.all([cluster.start(), cluster.start()]);
});
afterAll(() => cluster.stop());

/** Registers a pattern that reads the type of its own name. */
async function register(pattern: (type: string) => object = everyKeyed) {
  const name = uniqueName();
  const info = await a.ok("PUT", `/v1/patterns/${name}`, pattern(name));
  return { name, path: `/v1/patterns/${name}`, info };
}

const unpaid = (within: string) => (type: string) => ({
  sequence: [
    { as: "e", type },
    { as: "paid", type: `${type}-paid`, absent: true },
  ],
  by: "n",
  within,
  select: { n: "e.n" },
});

test("what one node has acknowledged, every node shows", async () => {
  const { name, path, info } = await register();
  const peer = await a.connect();
  await peer.ask({ op: "subscribe", pattern: name });
  expect(await b.ok("POST", "/v1/events", numbered(name, 0, 500))).toEqual({
    accepted: 500,
    duplicates: 0,
    late: 0,
    warnings: [],
  });

  expect(sorted(numbersOf((await deltasAfter(a, name, info.cursor, 7)).deltas))).toEqual(range(0, 500));
  expect(await a.ok("GET", `${path}/count`)).toEqual({ count: 500 });
  expect(sorted(numbersOf((await b.ok("GET", `${path}/matches`)).matches))).toEqual(range(0, 500));
  const { stats, cursor } = await b.ok("GET", path);
  expect(stats).toMatchObject({
    events: 500,
    matches: 500,
    clock: startOfTest + 499,
    funnel: [{ step: "e", fitted: 500 }],
  });
  expect((await deltasAfter(a, name, cursor)).deltas).toEqual([]);
  await until(() => peer.deltas.length >= 500);
  expect(sorted(numbersOf(peer.deltas))).toEqual(range(0, 500));
  peer.socket.close();
});

test("a reply counts an event once, however many different `by` read it", async () => {
  const { name } = await register();
  await register(() => everyKeyed(name, { by: "other", within: "1s" }));
  await register(() => everyKeyed(name, { by: undefined }));
  await a.ok("POST", "/v1/events", numbered(name, 5000, 5010, { other: 1 }));

  const events = [
    ...numbered(name, 0, 3, { other: 2 }),
    ...numbered(name, 5005, 5020, { other: 1 }),
    { type: "unread", ts: startOfTest },
  ];
  const reply = await b.ok("POST", "/v1/events", events);
  expect(reply).toMatchObject({ accepted: 14, duplicates: 5, late: 3 });
  expect(reply.warnings).toEqual([
    expect.stringContaining('"unread"'),
    expect.stringContaining("3 events came too late"),
  ]);
});

test("requests that run at once each get their own counts and their own deltas", async () => {
  const { name } = await register();
  await a.ok("POST", "/v1/events", numbered(name, 0, 40));
  const replies = await Promise.all(
    range(0, 40).map((i) =>
      b.ok("POST", `/v1/events${i % 3 === 0 ? "?return=deltas" : ""}`, [
        ...numbered(name, 0, i),
        ...numbered(name, 100 + i, 101 + i),
      ]),
    ),
  );
  for (const [i, { accepted, duplicates, deltas }] of replies.entries()) {
    expect({ accepted, duplicates }).toEqual({ accepted: 1, duplicates: i });
    expect(deltas).toEqual(i % 3 === 0 ? [{ pattern: name, diff: 1, match: { n: 100 + i } }] : undefined);
  }
});

test("messages that are not awaited take effect in the order sent", async () => {
  const { name } = await register();
  const peer = await b.connect();
  const publish = { op: "publish", events: numbered(name, 7, 8) };
  const retract = { op: "retract", type: name, id: 7 };
  const acks = await Promise.all([publish, publish, retract, retract, publish].map((message) => peer.ask(message)));
  expect(acks).toMatchObject([{ accepted: 1 }, { duplicates: 1 }, { retracted: 1 }, { retracted: 0 }, { accepted: 1 }]);
  expect((await deltasAfter(a, name)).deltas.map(({ diff }) => diff)).toEqual([1, -1, 1]);
  peer.socket.close();
});

test("an event or the clock route passes the deadlines of every partition", async () => {
  const { name } = await register(unpaid("1m"));
  await a.ok("POST", "/v1/events", numbered(name, 0, 50));
  const { deltas } = await b.ok("POST", "/v1/events?return=deltas", { type: name, ts: startOfTest + 60_024, n: 99 });
  expect(sorted(numbersOf(deltas))).toEqual(range(0, 25));

  const ts = startOfTest + 61_000;
  expect(await a.ok("POST", "/v1/clock", { ts, patterns: [name] })).toEqual({ clocks: { [name]: ts } });
  expect(sorted(numbersOf((await deltasAfter(b, name)).deltas))).toEqual(range(0, 50));
  expect((await a.request("POST", "/v1/clock", { ts, patterns: ["nobody"] })).status).toBe(404);
});

test("the wall clock passes the deadlines of live events", async () => {
  const { name } = await register(unpaid("500ms"));
  await b.ok(
    "POST",
    "/v1/events",
    range(0, 20).map((n) => ({ type: name, ts: Date.now(), n })),
  );
  await until(async () => (await deltasAfter(a, name)).deltas.length >= 20);
  expect(sorted(numbersOf((await deltasAfter(b, name)).deltas))).toEqual(range(0, 20));
});

test("a snapshot and the deltas after it make the whole, while events go on", async () => {
  const { name } = await register();
  await a.ok("POST", "/v1/events", numbered(name, 0, 3000));
  const sending = (async () => {
    for (let n = 3000; n < 4000; n += 20) await a.ok("POST", "/v1/events", numbered(name, n, n + 20));
  })();
  const peer = await b.connect();
  await peer.ask({ op: "subscribe", pattern: name, snapshot: true });
  await sending;
  const seen = () => numbersOf([...peer.frames.flatMap((frame) => frame.matches ?? []), ...peer.deltas]);
  await until(() => seen().length >= 4000);
  expect(sorted(seen())).toEqual(range(0, 4000));
  peer.socket.close();
});

test("a replacement is warm and keeps its cursors; a deletion ends them", async () => {
  const pair = (least: number) => (type: string) => ({
    sequence: [
      { as: "first", type },
      { as: "e", type, where: `n >= ${least}` },
    ],
    by: "key",
    within: "1h",
    select: { n: "e.n" },
  });
  const { name, path, info } = await register(pair(1000));
  const events = (from: number) => numbered(name, from, from + 20).map((event) => ({ ...event, key: event.n % 20 }));
  const peer = await b.connect();
  await peer.ask({ op: "subscribe", pattern: name });
  await a.ok("POST", "/v1/events", events(0));
  expect(await b.request("PUT", path, pair(1000)(name))).toMatchObject({ status: 200, body: { version: 1 } });
  expect(await b.request("PUT", path, pair(20)(name))).toMatchObject({ status: 200, body: { version: 2 } });
  await a.ok("POST", "/v1/events", events(20));
  expect(sorted(numbersOf((await deltasAfter(a, name, info.cursor)).deltas))).toEqual(range(20, 40));

  await a.ok("DELETE", path);
  expect((await b.request("GET", path)).status).toBe(404);
  expect(await peer.first("error")).toMatchObject({ code: "pattern_deleted" });
  expect(await b.request("PUT", path, pair(20)(name))).toMatchObject({
    status: 201,
    body: { version: 1, stats: { events: 0 } },
  });
  expect(await a.request("GET", `${path}/deltas?after=${info.cursor}`)).toMatchObject({
    status: 410,
    body: { code: "cursor_expired" },
  });
  expect((await deltasAfter(a, name)).deltas).toEqual([]);
  peer.socket.close();
});

test("nodes that change one pattern at once give each definition a version of its own", async () => {
  const name = uniqueName();
  const put = (i: number) =>
    (i % 2 ? a : b).request("PUT", `/v1/patterns/${name}`, everyKeyed(name, { select: { n: `${i}` } }));
  const replies = await Promise.all(range(0, 8).map(put));
  expect(sorted(replies.map(({ status }) => status ?? 0))).toEqual([200, 200, 200, 200, 200, 200, 200, 201]);
  const [here, there] = [await a.ok("GET", `/v1/patterns/${name}`), await b.ok("GET", `/v1/patterns/${name}`)];
  expect(here).toMatchObject({ version: 8, definition: there.definition });
  const { deltas } = await a.ok("POST", "/v1/events?return=deltas", numbered(name, 0, 30));
  expect(numbersOf(deltas)).toEqual(range(0, 30).map(() => Number(here.definition.select.n)));
});

test("a plan says where the pattern lives", async () => {
  expect((await register()).info.plan.cost.at(-1)).toBe("Its events are spread over 4 partitions by n.");
  const { info } = await register((type) => everyKeyed(type, { by: undefined }));
  expect(JSON.stringify(info.plan)).toContain("lives on one partition");
});

test("a request larger than a Kafka message is taken, and its truncations are told", async () => {
  const { name } = await register((type) => everyKeyed(type, { by: undefined }));
  const large = numbered(name, 0, 24, { text: "é".repeat(250_000) });
  expect(await b.ok("POST", "/v1/events", large)).toMatchObject({ accepted: 24 });
  expect(numbersOf((await deltasAfter(a, name)).deltas)).toEqual(range(0, 24));

  const steps = (type: string) => ["x", "y"].map((as) => ({ as, type }));
  const storm = await register((type) => ({ sequence: steps(type), within: "1h", maxMatchesPerEvent: 2 }));
  await a.ok("POST", "/v1/events", numbered(storm.name, 0, 5));
  expect((await deltasAfter(b, storm.name, "earliest", 1)).truncated).toEqual(
    [3, 4].map((id) => ({ type: storm.name, id })),
  );
});

test("another system can read the deltas topic as JSON", async () => {
  const { name } = await register();
  await a.ok("POST", "/v1/events", numbered(name, 0, 100));
  const chunks = (await kafkaClient().read(`${cluster.name}.deltas`)).filter(({ pattern }) => pattern === name);
  expect(chunks[0]).toMatchObject({ format: 1, version: 1, label: [expect.any(Number), 0], truncated: [] });
  expect(sorted(numbersOf(chunks.flatMap(({ deltas }) => deltas)))).toEqual(range(0, 100));
});

test("of nodes that make a key at once, all use the same", async () => {
  const backends = [a, b].map(({ server }) => server.backend);
  await Promise.all(backends.map((backend, i) => backend.remember("key", `made by ${i}`)));
  const [first, second] = await Promise.all(backends.map((backend) => backend.recall("key")));
  expect(first).toMatch(/^made by/);
  expect(second).toBe(first);
  expect(range(0, 20).map((job) => backends.filter((backend) => backend.leads(`${job}`)).length)).toEqual(
    range(0, 20).map(() => 1),
  );
});

test("chunks that a stale owner writes again reach no reader", async () => {
  const { name } = await register((type) => everyKeyed(type, { by: undefined }));
  const peer = await b.connect();
  await peer.ask({ op: "subscribe", pattern: name });
  for (const n of [0, 1, 2]) await a.ok("POST", "/v1/events", numbered(name, n, n + 1));
  const kafka = kafkaClient();
  const topic = `${cluster.name}.deltas`;
  const chunks = (await kafka.read(topic)).filter(({ pattern }) => pattern === name);
  await kafka.send(
    topic,
    0,
    chunks.map(({ deltas, ...head }) =>
      encodeChunk(
        head,
        deltas.map((delta) => JSON.stringify(delta)),
      ),
    ),
  );
  await a.ok("POST", "/v1/events", numbered(name, 3, 4));

  expect((await kafka.read(topic)).filter(({ pattern }) => pattern === name)).toHaveLength(7);
  expect(numbersOf((await deltasAfter(a, name, "earliest", 1)).deltas)).toEqual([0, 1, 2, 3]);
  await until(() => peer.deltas.length >= 4);
  expect(numbersOf(peer.deltas)).toEqual([0, 1, 2, 3]);
  peer.socket.close();
});
