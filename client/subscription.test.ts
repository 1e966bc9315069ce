import { once } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { createClient } from "./index.ts";
import { fakeServer } from "./testing/fake-server.ts";

const subscribed = (cursor) => ({ op: "subscribed", version: 1, cursor });
const deltas = (cursor, match = { cursor }) => ({
  op: "deltas",
  version: 1,
  cursor,
  deltas: [{ diff: 1, match }],
  truncated: [],
});
const snapshot = (n, done) => ({ op: "snapshot", matches: [{ count: 2, match: { n } }], done });
const error = (status, code, more = {}) => ({ op: "error", status, code, detail: code, ...more });

/** The nth connection, once it has sent a message. */
const peer = (server, n, messages = 1) =>
  vi.waitUntil(() => server.sockets[n]?.messages.length >= messages && server.sockets[n], {
    timeout: 60_000,
    interval: 5,
  });

async function begin(options = {}) {
  const server = await fakeServer();
  const subscribing = createClient(server).subscribe("p", options);
  const first = await peer(server, 0);
  first.send(subscribed("c0"));
  const updates = await subscribing;
  onTestFinished(() => updates.close());
  return { server, first, updates, next: async () => (await updates.next()).value };
}

test("the key goes in the first message, and the subscription once it is accepted", async () => {
  const server = await fakeServer();
  const subscribing = createClient({ url: server.url, key: "k1" }).subscribe("p", { after: "earliest" });
  (await peer(server, 0)).send({ op: "authenticated" });
  const { messages, send } = await peer(server, 0, 2);
  send(subscribed("c0"));
  (await subscribing).close();
  expect(messages).toEqual([
    { op: "auth", key: "k1" },
    { op: "subscribe", pattern: "p", after: "earliest" },
  ]);
});

test("a refusal rejects the call", async () => {
  const server = await fakeServer();
  const subscribing = createClient(server).subscribe("p");
  (await peer(server, 0)).send(error(404, "pattern_not_found"));
  await expect(subscribing).rejects.toMatchObject({ status: 404, code: "pattern_not_found" });
});

test("a server that was never there rejects the call after retryForMs", async () => {
  const server = await fakeServer();
  await server.close();
  await expect(createClient({ url: server.url, retryForMs: 0 }).subscribe("p")).rejects.toMatchObject({
    code: "unreachable",
  });
});

test.each([
  ["where it subscribed, if nothing came", [], "c0"],
  ["after its last deltas", [deltas("c1"), { op: "from-a-later-version", cursor: "no" }], "c1"],
  ["after the last progress", [deltas("c1"), { op: "progress", cursor: "c2" }], "c2"],
])("it resumes %s", async (_, frames, after) => {
  const onConnection = vi.fn();
  const { server, first } = await begin({ onConnection });
  first.send(...frames);
  first.socket.close();
  const second = await peer(server, 1);
  expect(second.messages).toEqual([{ op: "subscribe", pattern: "p", after }]);
  second.send(subscribed(after));
  await vi.waitFor(() => expect(onConnection.mock.calls).toEqual([[true], [false], [true]]), 60_000);
});

test("it waits for a server that is not ready, whatever retryForMs says", async () => {
  const server = await fakeServer();
  const subscribing = createClient({ url: server.url, retryForMs: 0 }).subscribe("p");
  (await peer(server, 0)).send(subscribed("c0"), error(503, "shutting_down"));
  const updates = await subscribing;
  (await peer(server, 1)).send(error(503, "not_ready"));
  (await peer(server, 2)).send(subscribed("c0"), deltas("c1"));
  expect((await updates.next()).value.cursor).toBe("c1");
  updates.close();
});

test("a snapshot comes whole and once, even if its connection breaks half-way", async () => {
  const { server, first, next } = await begin({ snapshot: true });
  first.send(snapshot(1, false));
  first.socket.close();
  const second = await peer(server, 1);
  expect(second.messages).toEqual([{ op: "subscribe", pattern: "p", snapshot: true }]);
  second.send(subscribed("c5"), snapshot(2, false), snapshot(3, true));
  second.socket.close();
  expect(await next()).toEqual({
    pattern: "p",
    snapshot: true,
    version: 1,
    cursor: "c5",
    truncated: [],
    deltas: [2, 3].map((n) => ({ diff: 2, match: { n } })),
  });
  expect((await peer(server, 2)).messages).toEqual([{ op: "subscribe", pattern: "p", after: "c5" }]);
});

test("an error that cannot be mended is thrown after the updates before it", async () => {
  const { first, updates, next } = await begin();
  first.send(deltas("c1"), error(410, "cursor_expired", { oldest: "c9" }));
  await once(first.socket, "close");
  expect((await next()).cursor).toBe("c1");
  await expect(next()).rejects.toMatchObject({ code: "cursor_expired", oldest: "c9" });
  expect(await updates.next()).toEqual({ done: true, value: undefined });
});

test("a slow reader leaves the backlog on the server, and misses none of it", async () => {
  const { server, first, next } = await begin();
  const frames = Array.from({ length: 12 }, (_, n) => deltas(`c${n + 1}`, { text: "x".repeat(2 ** 20) }));
  first.send(...frames);
  await once(first.socket, "close");
  const cursors = [];
  while (cursors.length < 8) cursors.push((await next()).cursor);
  const second = await peer(server, 1);
  expect(second.messages).toMatchObject([{ after: "c8" }]);
  second.send(subscribed("c8"), ...frames.slice(8));
  while (cursors.length < 12) cursors.push((await next()).cursor);
  expect(cursors).toEqual(frames.map(({ cursor }) => cursor));
});

test("a connection that has gone silent is replaced", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const { server } = await begin();
  await vi.advanceTimersByTimeAsync(46_000);
  expect((await peer(server, 1)).messages).toMatchObject([{ after: "c0" }]);
});

test.each(["break", "close", "abort"])("%s ends the loop and the connection", async (way) => {
  const stop = new AbortController();
  const { first, updates } = await begin({ signal: stop.signal });
  const closed = once(first.socket, "close");
  first.send(deltas("c1"), deltas("c2"));
  const cursors = [];
  for await (const { cursor } of updates) {
    cursors.push(cursor);
    if (way === "break") break;
    if (way === "close") updates.close();
    else stop.abort();
  }
  await closed;
  expect(cursors).toEqual(["c1"]);
});
