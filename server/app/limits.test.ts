/** Each limit, tried from the wrong side, on the real process with a heap of 512 MB. */
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Caller, everyEvent, numbered, numbersOf, range, until } from "../testing/doors.ts";
import { startServerProcess } from "../testing/process.ts";

const megabyte = 2 ** 20;

async function start(flags = "") {
  const server = await startServerProcess({
    nodeArgs: ["--max-old-space-size=512"],
    args: flags.split(" ").filter(Boolean),
  });
  return Object.assign(new Caller(server.url), { server });
}

async function startForTest(flags = "") {
  const api = await start(flags);
  onTestFinished(() => api.server.stop("SIGKILL"));
  return api;
}

const naming = (status, setting) => ({ status, detail: expect.stringContaining(setting) });
const postHead = (length) => `POST /v1/events HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${length}\r\n\r\n`;

/** A pattern with more current matches than any client could read. */
async function registerEndless(api) {
  await api.ok("PUT", "/v1/patterns/endless", {
    all: ["a", "b", "c"].map((as) => ({ as, type: "endless" })),
    mode: "pull",
  });
  await api.ok("POST", "/v1/events", numbered("endless", 0, 2000));
}
const endlessPull =
  "GET /v1/patterns/endless/matches HTTP/1.1\r\nhost: localhost\r\naccept: application/x-ndjson\r\n\r\n";

/** Whether the process sleeps. One that computes is running, or waits for a core, whenever it is looked at. */
async function isIdle(api) {
  const stat = `/proc/${api.server.pid}/stat`;
  const samples = [];
  for (let i = 0; i < 20 && existsSync(stat); i++) samples.push(await sleep(5, readFileSync(stat, "utf8")));
  return samples.every((sample) => /\) S /.test(sample));
}

describe("at the defaults", () => {
  let api: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    api = await start();
    await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  });
  afterAll(() => api.server.stop());

  test("a body over 32 MB is refused, however it comes", async () => {
    const body = Buffer.alloc(33 * megabyte, `{}${" ".repeat(1000)}\n`);
    for (const [bytes, headers] of [
      [body, {}],
      [body, { "transfer-encoding": "chunked" }],
      [gzipSync(body), { "content-encoding": "gzip" }],
    ]) {
      expect((await api.request("POST", "/v1/events", bytes, headers)).body).toMatchObject(naming(413, "maxBodyBytes"));
    }
  });

  test("a message over 32 MB is refused", async () => {
    const peer = await api.connect();
    peer.socket.send(" ".repeat(33 * megabyte));
    expect(await peer.closed).toBe(1009);
    expect(peer.socket.bufferedAmount).toBe(0);
    expect(peer.frames).toMatchObject([naming(413, "maxFrameBytes")]);
  });

  test("32 MB of the smallest values cannot fill the heap, and the next request is served", async () => {
    const list = `[${"{},".repeat(11_000_000)}{}]`;
    const nested = `[${`{"n":[${"{},".repeat(300_000)}{}]},`.repeat(35)}{}]`;
    const { body } = await api.request("POST", "/v1/events", `{"type":"t","n":${list}}`);
    expect(body).toMatchObject(naming(413, "maxEventBytes"));
    const peer = await api.connect();
    peer.socket.send(`{"op":"publish","events":[],"ref":${list}}`);
    peer.socket.send(`{"op":"publish","type":"t","events":${nested},"ref":"events"}`);
    await until(() => peer.frames.length === 2);
    expect(peer.frames).toMatchObject([{ status: 413 }, { ...naming(503, "maxHeapPercent"), ref: "events" }]);
    expect(await peer.ask({ op: "publish", events: numbered("unread", 0, 20_000) })).toMatchObject({ op: "ack" });
  });

  test("an event's size and time are limited, at both doors", async () => {
    const peer = await api.connect();
    for (const [event, refusal] of [
      [{ type: "t", text: "x".repeat(megabyte) }, naming(413, "maxEventBytes")],
      [{ type: "t", ts: Date.now() + 3_600_000 }, naming(400, "maxFuture")],
    ]) {
      expect((await api.request("POST", "/v1/events", [event])).body).toMatchObject(refusal);
      expect(await peer.ask({ op: "publish", events: [event] })).toMatchObject(refusal);
    }
  });

  test("many large bodies at once are each taken or refused, and /healthz answers meanwhile", async () => {
    const body = Buffer.from(JSON.stringify(numbered("unread", 0, 3000, { list: Array(1000).fill("abcdefg") })));
    expect(body.length).toBeGreaterThan(28 * megabyte);
    const replies = Promise.all(range(0, 12).map(() => api.request("POST", "/v1/events", body)));
    await api.ok("GET", "/healthz");
    const statuses = (await replies).map(({ status }) => status);
    expect(statuses).toContain(200);
    expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([]);
    await until(async () => (await api.metric("thetawatch_incoming_bytes")) === 0);
  });

  test("a crowd of small bodies that are large once decoded takes turns, and none is refused", async () => {
    const body = `{"type":"unread","list":[${"{},".repeat(43_000)}{}]}`;
    const replies = await Promise.all(range(0, 300).map(() => api.request("POST", "/v1/events", body)));
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200]));
  });

  test("a pipelined read sees the write before it", async () => {
    await api.ok("PUT", "/v1/patterns/piped", everyEvent("piped"));
    const body = JSON.stringify(numbered("piped", 0, 1));
    const read = "GET /v1/patterns/piped/deltas HTTP/1.1\r\nhost: localhost\r\n\r\n";
    const { socket, received } = api.raw(postHead(body.length) + body + read + read);
    await until(() => received().match(/"more":false/g)?.length === 2);
    expect(received().match(/"diff":1/g)).toHaveLength(2);
    socket.destroy();
  });

  test("a client that pipelines without end is told to wait", async () => {
    const { socket, received } = api.raw(`${postHead(2)}[]`.repeat(2000));
    await until(() => received().match(/HTTP\/1.1 /g)?.length === 2000);
    expect(new Set(received().match(/HTTP\/1.1 \d+/g))).toEqual(new Set(["HTTP/1.1 200", "HTTP/1.1 429"]));
    socket.destroy();
  });

  test("nesting is limited, in events and in expressions", async () => {
    const deep = `{"type":"t","n":${"[".repeat(100_000)}${"]".repeat(100_000)}}`;
    expect((await api.request("POST", "/v1/events", deep)).body).toMatchObject(naming(400, "maxEventDepth"));
    const peer = await api.connect();
    peer.socket.send(`{"op":"publish","events":[${deep}],"ref":1}`);
    expect(await peer.first("error")).toMatchObject({ ...naming(400, "maxEventDepth"), ref: 1 });
    const where = `${"(".repeat(50_000)}1${")".repeat(50_000)}`;
    const { body } = await api.request("PUT", "/v1/patterns/deep", { all: [{ as: "a", type: "t", where }] });
    expect(body).toMatchObject(naming(400, "maxExpressionDepth"));
  });

  test("a pattern's size is limited", async () => {
    const { body } = await api.request("PUT", "/v1/patterns/big", {
      ...everyEvent("t"),
      description: "x".repeat(megabyte),
    });
    expect(body).toMatchObject(naming(413, "maxPatternBytes"));
  });

  test("an endless pull blocks nobody, and stops when its client leaves", async () => {
    await registerEndless(api);
    const { socket } = api.raw(endlessPull.repeat(3));
    socket.resume();
    await until(() => socket.bytesRead > megabyte);
    expect(await api.ok("POST", "/v1/events", numbered("t", 0, 1))).toMatchObject({ accepted: 1 });
    expect(await api.metric("thetawatch_pulls")).toBe(1);
    socket.destroy();
    await until(async () => (await api.metric("thetawatch_pulls")) === 0);
    await until(() => isIdle(api));
  });

  test("so does an endless count, of a cyclic pattern", async () => {
    const where = ["a.n + b.n < c.n + 1e9", "b.n + c.n < d.n + 1e9", "c.n + d.n < a.n + 1e9", "d.n + a.n < b.n + 1e9"];
    const all = ["a", "b", "c", "d"].map((as) => ({ as, type: "cyclic" }));
    expect((await api.ok("PUT", "/v1/patterns/cyclic", { all, where, mode: "pull" })).plan.class).toBe("cyclic");
    await api.ok("POST", "/v1/events", numbered("cyclic", 0, 1000));
    const { socket } = api.raw("GET /v1/patterns/cyclic/count HTTP/1.1\r\nhost: localhost\r\n\r\n");
    await until(async () => (await api.metric("thetawatch_pulls")) === 1);
    expect(await api.ok("POST", "/v1/events", numbered("cyclic", 1000, 1001))).toMatchObject({ accepted: 1 });
    expect(await api.metric("thetawatch_pulls")).toBe(1);
    socket.destroy();
    await until(async () => (await api.metric("thetawatch_pulls")) === 0);
    await until(() => isIdle(api));
  });

  test("an explosive pattern is truncated, lets /healthz answer, and shows in the stats", async () => {
    const all = ["a", "b", "c"].map((as) => ({ as, type: "storm" }));
    const where = "(a.n * b.n * c.n) % 7 = 9";
    await api.ok("PUT", "/v1/patterns/storm", { all, where, maxMatchesPerEvent: 20 });
    let answered = false;
    const posted = api.ok("POST", "/v1/events?return=deltas", numbered("storm", 0, 1500)).finally(() => {
      answered = true;
    });
    let probes = 0;
    for (; !answered; probes++) await api.ok("GET", "/healthz");
    expect(probes).toBeGreaterThan(5);
    expect((await posted).truncated).toContainEqual({ pattern: "storm", type: "storm", id: 1499 });
    const { patterns } = await api.ok("GET", "/v1/patterns");
    expect(patterns.sort((a, b) => b.stats.busyMs - a.stats.busyMs)[0].name).toBe("storm");
  });

  test("a client that reads none of its answers is held back, and loses none", async () => {
    const peer = await api.connect();
    peer.socket.pause();
    const message = JSON.stringify({ op: "unsubscribe", pattern: "p", ref: "x".repeat(50_000) });
    for (let i = 0; i < 1000; i++) peer.socket.send(message);
    await until(() => isIdle(api));
    expect(await api.metric("thetawatch_incoming_bytes")).toBeLessThan(3 * megabyte);
    expect(peer.socket.bufferedAmount).toBeGreaterThan(10 * megabyte);
    peer.socket.resume();
    await until(() => peer.frames.length === 1000);
  });
});

describe("set low", () => {
  let api: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    const sizes = "--max-body-bytes 1MB --max-frame-bytes 1MB --max-incoming-bytes 1MB --max-pending-bytes 1KB";
    api = await start(
      `${sizes} --max-patterns 2 --max-events-held 3000 --max-subscriptions 2 --max-pulls 1 --max-delta-bytes 100KB`,
    );
    await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
    await registerEndless(api);
  });
  afterAll(() => api.server.stop("SIGKILL"));

  test("maxPatterns", async () => {
    expect((await api.request("PUT", "/v1/patterns/third", everyEvent("t"))).body).toMatchObject(
      naming(409, "maxPatterns"),
    );
  });

  test("maxEventsHeld refuses the whole request, and drops nothing", async () => {
    const reply = await api.request("POST", "/v1/events", numbered("endless", 2000, 4000));
    expect(reply).toMatchObject({ headers: { "retry-after": "1" }, body: naming(503, "maxEventsHeld") });
    expect(await api.ok("GET", "/v1/patterns/endless/count")).toEqual({ count: 2000 ** 3 });
  });

  test("maxPendingBytes", async () => {
    const peer = await api.connect();
    const batches = range(0, 50).map((i) => numbered("t", 20 * i, 20 * i + 20));
    for (const events of batches) peer.socket.send(JSON.stringify({ op: "publish", events }));
    await until(() => peer.frames.length === batches.length);
    expect(await peer.first("error")).toMatchObject(naming(503, "maxPendingBytes"));
    const acknowledged = batches.filter((_, i) => peer.frames[i].op === "ack").flat();
    expect(numbersOf((await api.ok("GET", "/v1/patterns/p/deltas")).deltas)).toEqual(acknowledged.map(({ n }) => n));
  });

  test("maxDeltaBytes refuses the whole request", async () => {
    const before = await api.ok("GET", "/v1/patterns/p");
    const { body } = await api.request("POST", "/v1/events", numbered("t", 2000, 2200, { n: "x".repeat(1000) }));
    expect(body).toMatchObject(naming(413, "maxDeltaBytes"));
    expect(await api.ok("GET", "/v1/patterns/p/count")).toEqual({ count: before.stats.matches });
    expect((await api.ok("GET", "/v1/patterns/p")).cursor).toBe(before.cursor);
  });

  test("maxSubscriptions, until one ends", async () => {
    const subscribe = { op: "subscribe", pattern: "p" };
    const peers = [await api.connect(), await api.connect(), await api.connect()];
    for (const peer of peers) await peer.ask(subscribe);
    expect(peers.map(({ frames }) => frames[0])).toMatchObject([
      { op: "subscribed" },
      { op: "subscribed" },
      naming(503, "maxSubscriptions"),
    ]);
    peers[0].socket.terminate();
    await until(async () => (await peers[2].ask(subscribe)).op === "subscribed");
    await peers[2].ask({ op: "unsubscribe", pattern: "p" });
  });

  test("maxPulls, until one ends", async () => {
    const { socket } = api.raw(endlessPull);
    await until(async () => (await api.metric("thetawatch_pulls")) === 1);
    expect((await api.request("GET", "/v1/patterns/p/count")).body).toMatchObject(naming(503, "maxPulls"));
    expect((await api.ok("GET", "/v1/patterns/p/deltas?limit=1")).deltas).toHaveLength(1);
    const peer = await api.connect();
    expect(await peer.ask({ op: "subscribe", pattern: "p", snapshot: true })).toMatchObject(naming(503, "maxPulls"));
    socket.destroy();
    await until(async () => (await api.request("GET", "/v1/patterns/p/count")).status === 200);
  });

  test("maxIncomingBytes refuses large bodies and messages, and small ones only at twice as much", async () => {
    const { socket } = api.raw(postHead(megabyte) + " ".repeat(megabyte - 1));
    await until(async () => (await api.metric("thetawatch_incoming_bytes")) === megabyte - 1);
    const large = " ".repeat(megabyte / 2);
    expect((await api.request("POST", "/v1/events", large)).body).toMatchObject(naming(503, "maxIncomingBytes"));
    const peer = await api.connect();
    peer.socket.send(large);
    expect(await peer.first("error")).toMatchObject(naming(503, "maxIncomingBytes"));
    expect(await api.ok("POST", "/v1/events", numbered("t", 5000, 5001))).toMatchObject({ accepted: 1 });
    const crowd = range(0, 20).map(() => api.raw(postHead(100_001) + " ".repeat(100_000)));
    await until(() => crowd.some(({ received }) => received().includes("maxIncomingBytes")));
    for (const other of [{ socket }, ...crowd]) other.socket.destroy();
    await until(async () => (await api.metric("thetawatch_incoming_bytes")) === 0);
  });
});

test("maxConnections refuses the newcomer, but not a probe", async () => {
  const api = await startForTest("--max-connections 3");
  const peers = [];
  const refusal = await until(() =>
    api.connect().then(
      (peer) => !peers.push(peer),
      (reply) => reply,
    ),
  );
  expect(refusal.body).toMatchObject(naming(503, "maxConnections"));
  expect(peers.length).toBeLessThanOrEqual(3);
  expect(await peers[0].ask({ op: "publish", events: [] })).toMatchObject({ op: "ack" });
  await api.ok("GET", "/healthz");
  peers[0].socket.terminate();
  await until(() => api.connect().catch(() => undefined));
});

test("clients that stall are cut off: in a request, a pull or a subscription", async () => {
  const api = await startForTest("--request-timeout 1s --stall-timeout 1s");
  await registerEndless(api);
  const { received } = api.raw(`${postHead(100)}{`);
  const pull = api.raw(endlessPull);
  const deaf = await api.connect("", { autoPong: false });
  await until(() => received().includes("requestTimeout"));
  expect(received()).toMatch(/^HTTP\/1.1 408/);
  expect(await deaf.closed).toBe(1006);
  await until(async () => pull.socket.bytesRead > 0 && (await api.metric("thetawatch_pulls")) === 0);
});

test("30 stalled subscribers cost little while 60 MB of deltas pass, and one that reads gets all", async () => {
  const api = await startForTest();
  await api.ok("PUT", "/v1/patterns/p", { ...everyEvent("t", { n: "e.n", text: "e.text" }), within: "1s" });
  const [reader, ...stalled] = await Promise.all(range(0, 31).map(() => api.connect("?pattern=p")));
  for (const peer of [reader, ...stalled]) await peer.first("subscribed");
  for (const peer of stalled) peer.socket.pause();

  // Only Linux says how much of a process is not mapped files.
  const status = `/proc/${api.server.pid}/status`;
  const anonymousBytes = async () =>
    existsSync(status)
      ? 1024 * Number(/RssAnon:\s*(\d+)/.exec(readFileSync(status, "utf8"))[1])
      : api.metric("nodejs_heap_size_total_bytes");
  const total = 30_000;
  for (let n = 0; n < total; n += 500) {
    await api.ok("POST", "/v1/events", numbered("t", n, n + 500, { text: "x".repeat(2100) }));
    expect(await anonymousBytes()).toBeLessThan(400e6);
  }
  expect(await api.metric('thetawatch_pattern_subscriber_lag{pattern="p"}')).toBeGreaterThan(total / 2);

  stalled[0].socket.resume();
  for (const peer of [reader, stalled[0]]) {
    await until(() => peer.frames.at(-1).deltas?.at(-1).match.n === total - 1);
    expect(numbersOf(peer.deltas)).toEqual(range(0, total));
  }
});
