import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { Caller, numbered, numbersOf, range, startOfTest, type TestServer, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import {
  deltasAfter,
  everyKeyed,
  kafkaClient,
  sorted,
  TestCluster,
  testCluster,
  uniqueName,
} from "./testing/cluster.ts";

const scoresOf = async (node: Caller, events: object[]) =>
  (await node.ok("POST", "/v1/events?return=scores", events)).scores;

const reasonsOf = ({ reasons }) => reasons.map(({ pattern, score }) => `${pattern} ${score}`);

describe("on two nodes", () => {
  const cluster = new TestCluster({ maxTableBytes: "40MB" });
  let a: TestServer;
  let b: TestServer;

  beforeAll(async () => {
    [a, b] = await Promise.all([cluster.start(), cluster.start()]);
  });
  afterAll(() => cluster.stop());

  test("an event sees a table as it stood when the event arrived, whichever node changed it", async () => {
    const name = uniqueName();
    const [table, path] = [`/v1/tables/${name}`, `/v1/patterns/${name}`];
    const listed = { on: name, by: "n", where: `n in @${name}`, select: { n: "n" } };
    expect((await b.request("PUT", path, listed)).body.detail).toContain("Unknown table");
    expect((await b.request("PUT", `${table}/rows/1`)).status).toBe(404);
    expect((await a.request("PUT", table, [0, 1])).status).toBe(201);
    await b.ok("PUT", path, listed);
    for (const n of range(0, 20)) {
      await (n % 2 ? a : b).request(n % 4 < 2 ? "PUT" : "DELETE", `${table}/rows/${n}`);
      await (n % 2 ? b : a).ok("POST", "/v1/events", numbered(name, n, n + 1));
    }
    const expected = range(0, 20).filter((n) => n % 4 < 2);
    expect((await a.request("PUT", table, [2, 3])).status).toBe(200);
    await b.ok("PUT", path, { ...listed, within: "2h" });
    expect(sorted(numbersOf((await deltasAfter(a, name)).deltas))).toEqual(expected);
    expect(sorted(numbersOf((await a.ok("GET", `${path}/matches`)).matches))).toEqual(expected);

    expect((await b.request("DELETE", table)).body.code).toBe("table_in_use");
    await a.ok("DELETE", path);
    await b.ok("DELETE", table);
    expect((await a.request("GET", table)).status).toBe(404);
  });

  test("a table of many records is replaced all at once, within the limit", async () => {
    const path = `/v1/tables/${uniqueName()}`;
    const put = (node: Caller, from: number, to: number) =>
      node.request(
        "PUT",
        path,
        range(from, to)
          .map((n) => `card-${n}`)
          .join("\n"),
        { "content-type": "text/plain" },
      );
    const has = async (n: number) => (await b.request("GET", `${path}/rows/card-${n}`)).status === 200;
    await put(a, 0, 50_000);
    // Each differs in few rows from what is there, and whichever comes last must hold alone.
    await Promise.all([put(a, 10, 50_010), put(b, 0, 49_990)]);
    const found = await Promise.all([0, 49_995, 50_005].map(has));
    expect(found).toEqual(found[0] ? [true, false, false] : [false, true, true]);
    expect((await put(a, 0, 450_000)).status).toBe(413);
    expect(await has(400_000)).toBe(false);
  });

  test("an event with two keys reaches both, and is matched and counted once", async () => {
    const name = uniqueName();
    const path = `/v1/patterns/${name}`;
    const passOn = {
      sequence: [
        { as: "entry", type: name },
        { as: "exit", type: name, by: "from" },
      ],
      by: "to",
      within: "1h",
      lateness: "1m",
      score: "entry.n",
      select: { entry: "entry.n", exit: "exit.n" },
    };
    await a.ok("PUT", path, passOn);
    const transfers = numbered(name, 0, 60).map((event) => ({
      ...event,
      from: (event.n * 5) % 7,
      to: (event.n * 3) % 11,
    }));
    const entriesOf = (exit) => transfers.filter(({ n, to }) => n < exit.n && to === exit.from).map(({ n }) => n);
    const pairs = transfers.flatMap((exit) => entriesOf(exit).map((n) => `${n} ${exit.n}`)).sort();
    const scores = await scoresOf(b, transfers);
    expect(scores.map(({ score }) => score)).toEqual(transfers.map((exit) => entriesOf(exit).at(-1) ?? 0));
    expect((await deltasAfter(a, name)).deltas.map(({ match }) => `${match.entry} ${match.exit}`).sort()).toEqual(
      pairs,
    );
    expect(await a.ok("GET", `${path}/count`)).toEqual({ count: pairs.length });

    const old = transfers.slice(0, 10).map((event) => ({ ...event, id: `old-${event.id}`, ts: event.ts - 120_000 }));
    const reply = await a.ok("POST", "/v1/events", [...old, ...transfers]);
    expect(reply).toMatchObject({
      duplicates: 60,
      late: 10,
      warnings: [expect.stringMatching(/^10 events came too late/)],
    });
    const counts = { events: 70, late: 10, matches: pairs.length };
    expect((await b.ok("GET", path)).stats).toMatchObject({ ...counts, funnel: [{ fitted: 60 }, { fitted: 60 }] });
    const warm = await a.ok("PUT", path, { ...passOn, score: 1 });
    expect(warm.stats).toMatchObject({ events: 60, late: 0, totals: counts });
    // Totals also go on where the next version lives in another lane.
    expect((await a.ok("PUT", path, everyKeyed(name))).stats).toMatchObject({ events: 0, totals: counts });
  });

  test("a score adds up over lanes, and a retry gets it again whatever has become of the patterns", async () => {
    const type = uniqueName();
    const put = (name: string, by: string | undefined, more: object) =>
      a.ok("PUT", `/v1/patterns/${name}`, { on: type, by, select: { id: "id" }, ...more });
    await put("by-card", "card", { score: 0.1, within: "1d" });
    await put("by-ip", "ip", { score: 0.2, within: "1m", where: "n < 10" });
    await put("by-shop", "shop", { score: -1, within: "1d", where: "n = 0" });
    const events = numbered(type, 0, 12).map((event) => ({ ...event, card: event.n, ip: 2 * event.n, shop: "s" }));
    await b.ok("POST", "/v1/events", events.slice(0, 4));
    const first = await scoresOf(a, [...events, events[5]]);
    expect(first.map(({ score }) => score)).toEqual([-0.7, ...Array(9).fill(0.3), 0.1, 0.1, 0.3]);
    expect(reasonsOf(first[0])).toEqual(["by-card 0.1", "by-ip 0.2", "by-shop -1"]);

    await put("by-card", "card", { score: 50, within: "1d" });
    await b.ok("DELETE", "/v1/patterns/by-shop");
    await put("by-shop", "shop", { score: 7, within: "1d" });
    await put("by-nothing", undefined, { score: 9, within: "1d" });
    for (const node of [a, b]) expect(await scoresOf(node, [...events, events[5]])).toEqual(first);
    expect(await b.ok("GET", `/v1/events/${type}/0`)).toMatchObject({ event: events[0], score: -0.7 });
    expect((await b.request("GET", `/v1/events/${type}/99`)).status).toBe(404);

    // A retracted id is free again. Later, one lane has forgotten the ids.
    await a.ok("DELETE", `/v1/events/${type}/11`);
    expect(await scoresOf(b, [events[11], events[11]])).toMatchObject([{ score: 66 }, { score: 66 }]);
    await a.ok("POST", "/v1/clock", { ts: startOfTest + 3_600_000, patterns: ["by-ip"] });
    expect(await scoresOf(a, events.slice(0, 10))).toEqual(first.slice(0, 10));
    expect(await scoresOf(a, [{ ...events[1], id: "late" }])).toMatchObject([{ score: 66, incomplete: ["by-ip"] }]);
  });

  test("versions name their author, and of two edits of one version only one is taken", async () => {
    const name = uniqueName();
    const path = `/v1/patterns/${name}`;
    const version = (hours: number) => everyKeyed(name, { within: `${hours}h` });
    const { headers } = await a.request("PUT", path, version(1), { "if-none-match": "*" });
    expect((await b.request("PUT", path, version(1), { "if-none-match": "*" })).status).toBe(412);
    const edits = [a, b].map((node, at) => node.request("PUT", path, version(2 + at), { "if-match": headers.etag }));
    expect(sorted((await Promise.all(edits)).map(({ status }) => status))).toEqual([200, 412]);
    expect((await a.request("DELETE", path, undefined, { "if-match": headers.etag })).status).toBe(412);

    const named = await cluster.start({ keys: [{ key: "k".repeat(32), scopes: ["admin"], name: "ada" }] });
    await named.ok("PUT", path, version(4));
    await cluster.stop(named);
    expect((await b.ok("GET", `${path}/versions`)).versions).toMatchObject([
      { version: 3, by: "ada", definition: version(4) },
      { version: 2, by: null },
      { version: 1, by: null, definition: version(1) },
    ]);
    for (const hours of range(5, 110)) await a.ok("PUT", path, version(hours));
    const numbers = async () => (await b.ok("GET", `${path}/versions`)).versions.map((one) => one.version);
    expect(await numbers()).toEqual(range(8, 109).reverse());
    await a.ok("DELETE", path);
    await a.ok("PUT", path, version(1));
    expect(await numbers()).toEqual([1]);
  });

  test.each(["/v1/alerts", "/v1/events?field=n&value=1", "/v1/types"])(
    "%s says that it needs one node",
    async (path) => {
      expect(await a.request("GET", path)).toMatchObject({ status: 501, body: { code: "not_in_cluster" } });
    },
  );
});

test('scores, tables, status and "*" go on through a failover, from a checkpoint and from the log after it', async () => {
  const kafka = kafkaClient();
  const cluster = testCluster({ sessionTimeout: "2s" });
  const args = `--kafka ${inject("kafka")} --cluster-name ${cluster.name} --partitions 4 --session-timeout 2s`;
  const doomed = await startServerProcess({ args: args.split(" ") });
  const first = new Caller(doomed.url);
  const rule = (by: string, more: object) => ({ on: "pay", by, select: { n: "n" }, tags: ["cards"], ...more });
  const pay = (from: number, to: number) =>
    numbered("pay", from, to, { padding: "x".repeat(from === 0 ? 2000 : 0) }).map((one) => ({
      ...one,
      card: one.n % 10,
    }));
  await first.ok("PUT", "/v1/tables/blocked", [1]);
  await first.ok("PUT", "/v1/tables/blocked", [2]);
  await first.ok("PUT", "/v1/patterns/blocked", rule("card", { where: "card in @blocked", score: 70 }));
  await first.ok("PUT", "/v1/patterns/odd", rule("n", { where: "n % 2 = 1", score: 5, tags: [] }));
  await first.ok("PUT", "/v1/patterns/shadow", rule("n", { where: "n % 1000 = 0", score: 1, status: "shadow" }));
  await first.ok("PUT", "/v1/patterns/paused", rule("card", { where: "n % 1000 = 1", status: "paused" }));

  const old = await scoresOf(first, pay(0, 9000));
  await until(async () => (await kafka.starts(`${cluster.name}.events`)).every((start) => start > 0));
  await first.ok("PUT", "/v1/tables/blocked/rows/3");
  await first.ok("POST", "/v1/events", pay(9000, 9010));
  await first.ok("DELETE", "/v1/tables/blocked/rows/2");
  const early = await first.connect();
  await early.ask({ op: "subscribe", pattern: "*", tag: "cards", after: "earliest" });
  await until(() => early.deltas.length >= 902);
  // No event ever saw the table's first contents, so a tombstone follows the four changes.
  await until(async () => (await kafka.ends(`${cluster.name}.tables`))[0] > 4);

  const starting = cluster.start();
  await doomed.stop("SIGKILL");
  const node = await starting;
  const peer = await node.connect();
  const after = Object.fromEntries(early.frames.flatMap(({ pattern, cursor }) => (cursor ? [[pattern, cursor]] : [])));
  await peer.ask({ op: "subscribe", pattern: "*", tag: "cards", after });

  expect(await scoresOf(node, pay(0, 9000))).toEqual(old);
  const points = async (from: number) => (await scoresOf(node, pay(from, from + 4))).map(({ score }) => score);
  expect(old.slice(0, 4).map(({ score }) => score)).toEqual([0, 5, 70, 5]);
  expect(await points(9000)).toEqual([0, 5, 70, 75]);
  expect(await points(10_000)).toEqual([0, 5, 0, 75]);
  expect(await node.ok("GET", "/v1/patterns/blocked/count")).toEqual({ count: 903 });
  expect((await deltasAfter(node, "shadow")).deltas).toHaveLength(11);
  expect(await node.ok("GET", "/v1/patterns/paused/count")).toEqual({ count: 0 });

  await node.ok("PUT", "/v1/patterns/shadow", rule("n", { where: "n % 1000 = 0", score: 1 }));
  await node.ok("PUT", "/v1/patterns/paused", rule("card", { where: "n % 1000 = 1" }));
  await node.ok("PUT", "/v1/patterns/new", rule("card", { where: "n % 1000 = 2" }));
  expect(await points(11_000)).toEqual([1, 5, 0, 75]);
  expect(await node.ok("GET", "/v1/patterns/paused/count")).toEqual({ count: 12 });
  await until(() => peer.deltas.length >= 5);
  const heard = peer.frames.flatMap(({ pattern, deltas = [] }) => numbersOf(deltas).map((n) => `${pattern} ${n}`));
  expect(heard.sort()).toEqual(["blocked 10003", "blocked 11003", "new 11002", "paused 11001", "shadow 11000"]);
  peer.socket.close();
});
