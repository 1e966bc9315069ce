import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { Caller, everyEvent, numbered, numbersOf, range, startTestServer, until } from "../../testing/doors.ts";
import { startServerProcess, temporaryFolder } from "../../testing/process.ts";
import { startReceiver } from "../../testing/webhook-receiver.ts";

async function start(settings) {
  const log = [];
  const api = await startTestServer(settings, { logger: pino({}, { write: (line) => log.push(line) }) });
  onTestFinished(api.stop);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  return Object.assign(api, { log, send: (from, to) => api.ok("POST", "/v1/events", numbered("t", from, to)) });
}

test("deltas are posted in order, in batches, signed", async () => {
  const { hook, posts, numbers } = await startReceiver();
  const api = await start({ webhooks: [{ ...hook, batch: 4, headers: { Authorization: "Bearer theirs" } }] });
  await api.send(0, 10);
  await until(() => numbers().length === 10);
  expect(numbers()).toEqual(range(0, 10));
  expect(new Set(posts.map(({ id }) => id)).size).toBe(3);
  expect(posts[2]).toMatchObject({ headers: { authorization: "Bearer theirs", "content-type": "application/json" } });
  const { cursor } = await api.ok("GET", "/v1/patterns/p");
  expect(posts[2].payload).toEqual({
    type: "pattern.deltas",
    timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
    data: { pattern: "p", version: 1, cursor, deltas: [8, 9].map((n) => ({ diff: 1, match: { n } })), truncated: [] },
  });
});

test("a post that fails is repeated as it was, holds back only its own webhook, and is logged without secrets", async () => {
  const [failing, healthy] = [await startReceiver([500, 307]), await startReceiver(["hang"])];
  const api = await start({ webhooks: [failing.hook, { ...healthy.hook, name: "second", timeout: "1s" }] });
  await api.send(0, 1);
  await until(() => failing.posts.length > 0 && healthy.posts.length > 0);
  await api.send(1, 3);
  expect(await api.metric('thetawatch_pattern_webhook_lag{pattern="p"}')).toBe(3);
  await until(() => failing.numbers().length === 3 && healthy.numbers().length >= 3);
  expect(failing.numbers()).toEqual([0, 1, 2]);
  const attempts = failing.posts.slice(0, 3).map(({ url, id, body }) => ({ url, id, body }));
  expect(attempts).toEqual(Array(3).fill(attempts[0]));
  expect(api.log.join("")).toMatch(/status 307/);
  expect(api.log.join("")).toMatch(/no answer in time/);
  expect(api.log.join("")).not.toMatch(/private-path|whsec_/);
});

test("after kill -9 the post in flight comes again with the same id and body, and nothing is skipped", async () => {
  const { hook, posts, numbers } = await startReceiver([200, "hang"]);
  const env = { THETAWATCH_WEBHOOKS: JSON.stringify([{ ...hook, timeout: "10m" }]) };
  const first = await startServerProcess({ env });
  const api = new Caller(first.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  for (const n of [0, 1, 2]) {
    await api.ok("POST", "/v1/events", numbered("t", n, n + 1));
    await until(() => posts.length === Math.min(n + 1, 2));
  }
  await first.stop("SIGKILL");
  const second = await startServerProcess({ env, dataDir: first.dataDir });
  onTestFinished(() => second.stop());
  await until(() => numbers().length >= 3);
  expect(numbers()).toEqual([0, 1, 2]);
  expect([posts[2].id, posts[2].body]).toEqual([posts[1].id, posts[1].body]);
});

test("a new webhook leaves old deltas alone, and one that moves keeps its place", async () => {
  const [old, moved] = [await startReceiver(), await startReceiver()];
  const dataDir = temporaryFolder();
  for (const [n, receiver] of [undefined, old, undefined, moved].entries()) {
    const api = await start({ dataDir, webhooks: receiver ? [receiver.hook] : [] });
    await api.send(n, n + 1);
    await until(() => !receiver || receiver.numbers().includes(n));
    await api.server.close();
  }
  expect([old.numbers(), moved.numbers()]).toEqual([[1], [2, 3]]);
});

test("a pattern that is deleted and registered again goes on being posted, and the gap is reported", async () => {
  const { hook, numbers } = await startReceiver();
  const api = await start({ webhooks: [hook] });
  await api.send(0, 1);
  await until(() => numbers().length === 1);
  await api.ok("DELETE", "/v1/patterns/p");
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  await api.send(1, 2);
  await until(() => numbers().length === 2);
  expect(await api.metric('thetawatch_webhook_gaps_total{pattern="p"}')).toBe(1);
});

test("only the node that leads posts", async () => {
  const { hook, numbers } = await startReceiver();
  const api = await start({ webhooks: [hook] });
  const leads = vi.spyOn(api.server.backend, "leads").mockReturnValue(false);
  await api.send(0, 1);
  await until(() => leads.mock.calls.length >= 2);
  expect(numbers()).toEqual([]);
  leads.mockRestore();
  await until(() => numbers().length === 1);
});

test("* posts the live deltas of the tagged patterns, future ones too, and goes on after kill -9", async () => {
  const { hook, posts } = await startReceiver([200, "hang"]);
  const tagged = (name, more) => ({ ...everyEvent(name), tags: ["t"], ...more });
  const dataDir = temporaryFolder();
  const earlier = await start({ dataDir });
  await earlier.ok("PUT", "/v1/patterns/old", tagged("old"));
  await earlier.ok("POST", "/v1/events", numbered("old", 0, 1));
  await earlier.server.close();

  const env = { THETAWATCH_WEBHOOKS: JSON.stringify([{ ...hook, pattern: "*", tag: "t", timeout: "10m" }]) };
  const first = await startServerProcess({ env, dataDir });
  let api = new Caller(first.url);
  const send = (type, n) => api.ok("POST", "/v1/events", numbered(type, n, n + 1));
  await api.ok("PUT", "/v1/patterns/new", tagged("new", { status: "shadow" }));
  await Promise.all([send("new", 1), send("t", 2)]);
  await api.ok("PUT", "/v1/patterns/new", tagged("new"));
  await send("new", 3);
  await until(() => posts.length === 1);
  await send("old", 4);
  await until(() => posts.length === 2);
  await send("new", 5);
  await first.stop("SIGKILL");

  const second = await startServerProcess({ env, dataDir });
  onTestFinished(() => second.stop());
  api = new Caller(second.url);
  await until(() => posts.length >= 4);
  await send("old", 6);
  await until(() => posts.length >= 5);
  const posted = posts.map(({ payload: { data } }) => `${data.pattern} ${numbersOf(data.deltas)}`);
  expect(posted).toEqual(["new 3", "old 4", "old 4", "new 5", "old 6"]);
  expect(posts[2].id).toBe(posts[1].id);
});

test("what a named pattern found in shadow is not posted, not even once it is live", async () => {
  const { hook, numbers } = await startReceiver();
  const api = await start({ webhooks: [hook] });
  for (const [n, status] of ["live", "shadow", "live"].entries()) {
    await api.ok("PUT", "/v1/patterns/p", { ...everyEvent("t"), status });
    await api.send(n, n + 1);
  }
  await until(() => numbers().includes(2));
  expect(numbers()).toEqual([0, 2]);
});

test("a 410 stops the webhook until a restart, and shows in the log and the metrics", async () => {
  const { hook, posts, numbers } = await startReceiver([410]);
  const settings = { webhooks: [hook], dataDir: temporaryFolder() };
  const api = await start(settings);
  await api.send(0, 1);
  await until(() => api.metric('thetawatch_webhook_disabled{pattern="p",webhook="default"}'));
  await api.send(1, 2);
  // Longer than the first wait before a retry.
  await sleep(1200);
  expect([posts.length, await api.metric('thetawatch_pattern_webhook_lag{pattern="p"}')]).toEqual([1, 2]);
  expect(api.log.join("")).toContain("410 Gone");
  await api.server.close();
  await start(settings);
  await until(() => numbers().length === 2);
  expect(numbers()).toEqual([0, 1]);
});

test("a Retry-After is waited for", async () => {
  const { hook, posts, numbers } = await startReceiver([429]);
  const api = await start({ webhooks: [hook] });
  await api.send(0, 1);
  await until(() => numbers().length === 1);
  expect(posts[1].at - posts[0].at).toBeGreaterThanOrEqual(2000);
});
