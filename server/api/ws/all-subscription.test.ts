import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../../client/index.ts";
import { Caller, everyEvent, numbered, numbersOf, range, until } from "../../testing/doors.ts";
import { type ServerProcess, startServerProcess } from "../../testing/process.ts";

const args = ["--progress-interval", "50ms", "--max-buffered-bytes", "16KB"];
let server: ServerProcess;
let api: Caller;
beforeAll(async () => {
  server = await startServerProcess({ args });
  api = new Caller(server.url);
});
afterAll(() => server.stop());

/** Each pattern reads the type of its own name. */
const put = (name, more = {}) => api.ok("PUT", `/v1/patterns/${name}`, { ...everyEvent(name), ...more });
const send = (name, from, to = from + 1) => api.ok("POST", "/v1/events", numbered(name, from, to));
const seenBy = ({ frames }) =>
  frames.flatMap(({ op, pattern, deltas }) => (op === "deltas" ? numbersOf(deltas).map((n) => `${pattern} ${n}`) : []));

async function connect(query = "") {
  const peer = await api.connect(query);
  onTestFinished(() => peer.socket.terminate());
  return peer;
}

async function subscribe(more = {}) {
  const peer = await connect();
  return Object.assign(peer, { answer: await peer.ask({ op: "subscribe", pattern: "*", ...more }) });
}

/** Waits for what is expected, and then for a further progress frame, so that anything else has had time to come. */
async function expectSeen(peer, expected) {
  await until(() => seenBy(peer).length >= expected.length);
  const { length } = peer.frames;
  await until(() => peer.frames.slice(length).some(({ op }) => op === "progress"));
  expect(seenBy(peer).sort()).toEqual(expected);
}

test("new deltas of all patterns come, and those of a later pattern from its first", async () => {
  await put("a");
  await send("a", 0);
  const peer = await subscribe();
  const { cursor } = await api.ok("GET", "/v1/patterns/a");
  expect(peer.answer).toMatchObject({ op: "subscribed", pattern: "*", cursors: { a: cursor } });
  await Promise.all([send("a", 1), put("constructor").then(() => send("constructor", 0))]);
  await expectSeen(peer, ["a 1", "constructor 0"]);
  expect(await api.metric('thetawatch_pattern_subscribers{pattern="a"}')).toBe(1);

  await expectSeen(await subscribe({ after: { a: cursor, gone: cursor } }), ["a 1", "constructor 0"]);
  await expectSeen(await connect("?pattern=*&after=earliest"), ["a 0", "a 1", "constructor 0"]);
  await peer.ask({ op: "unsubscribe", pattern: "*" });
  await until(async () => (await api.metric('thetawatch_pattern_subscribers{pattern="a"}')) === 2);
});

test("a delta is sent if its own version had the tag and was live, whenever it is read", async () => {
  const peer = await subscribe({ tag: "t" });
  const tags = ["t"];
  const versions = [{}, { tags, status: "shadow" }, { tags }, { tags: ["u"] }, { tags }, { tags, status: "shadow" }];
  for (const [n, more] of versions.entries()) {
    await put("changing", more);
    await send("changing", n);
  }
  await expectSeen(peer, ["changing 2", "changing 4"]);
  await expectSeen(await connect("?pattern=*&tag=t&after=earliest"), ["changing 2", "changing 4"]);
  const { cursor } = await api.ok("GET", "/v1/patterns/changing");
  await until(() => peer.frames.some(({ cursors }) => cursors?.changing === cursor));
});

test("a deleted pattern and an expired cursor are reported, and the subscription goes on", async () => {
  const tags = ["again"];
  const { cursor } = await put("again", { tags });
  const peer = await subscribe({ tag: "again" });
  await api.ok("DELETE", "/v1/patterns/again");
  await put("again", { tags });
  await send("again", 0);
  await expectSeen(peer, ["again 0"]);
  expect(await peer.first("error")).toMatchObject({ pattern: "again", code: "pattern_deleted" });

  const late = await subscribe({ tag: "again", after: { again: cursor } });
  await expectSeen(late, ["again 0"]);
  expect(await late.first("error")).toMatchObject({ pattern: "again", code: "cursor_expired" });

  const client = createClient({ url: api.url });
  const options = { tag: "again", after: { again: cursor } };
  const strictly = async () => (await client.subscribe("*", options)).next();
  await expect(strictly()).rejects.toMatchObject({ code: "cursor_expired" });
  const gaps = [];
  const updates = await client.subscribe("*", { ...options, onGap: (pattern) => gaps.push(pattern) });
  expect([(await updates.next()).value.pattern, gaps]).toEqual(["again", ["again"]]);
  updates.close();
});

test.each([
  [{ pattern: "*", after: "a-cursor" }, "/after"],
  [{ pattern: "*", after: { a: "nonsense" } }, "/after/a"],
  [{ pattern: "*", snapshot: true }, "/snapshot"],
  [{ pattern: "a", after: {} }, "/after"],
  [{ pattern: "a", tag: "t" }, "/tag"],
  [{ pattern: "a*" }, "/pattern"],
])("%j is refused at %s", async (message, path) => {
  expect((await subscribe(message)).answer).toMatchObject({ op: "error", status: 400, errors: [{ path }] });
});

test("a reader that stops for a while loses nothing, and each pattern stays in order", async () => {
  const names = ["slow-1", "slow-2"];
  for (const name of names) await put(name, { tags: ["slow"], select: { n: "e.n", text: "e.text" } });
  const peer = await subscribe({ tag: "slow" });
  peer.socket.pause();
  for (const name of names) await api.ok("POST", "/v1/events", numbered(name, 0, 500, { text: "x".repeat(20_000) }));
  expect(await api.metric('thetawatch_pattern_subscriber_lag{pattern="slow-2"}')).toBeGreaterThan(0);
  peer.socket.resume();
  await until(() => peer.deltas.length >= 1000);
  for (const name of names) {
    expect(seenBy(peer).filter((seen) => seen.startsWith(name))).toEqual(range(0, 500).map((n) => `${name} ${n}`));
  }
});

test("the client goes on through a kill with no gap and no repeat, and its cursors outlast it", async () => {
  const tags = ["kept"];
  for (const name of ["busy", "quiet"]) await put(name, { tags });
  await send("quiet", 0);
  const client = createClient({ url: api.url });
  const updates = await client.subscribe("*", { tag: "kept" });
  onTestFinished(() => updates.close());
  const next = async (from = updates) => seenBy({ frames: [{ op: "deltas", ...(await from.next()).value }] });
  await send("busy", 0);
  expect(await next()).toEqual(["busy 0"]);

  await server.stop("SIGKILL");
  server = await startServerProcess({ args: [...args, "--port", new URL(api.url).port], dataDir: server.dataDir });
  await put("later", { tags });
  await send("later", 0);
  expect(await next()).toEqual(["later 0"]);
  await send("quiet", 1);
  const resumed = await client.subscribe("*", { tag: "kept", after: updates.cursors() });
  onTestFinished(() => resumed.close());
  expect([await next(), await next(resumed)]).toEqual([["quiet 1"], ["quiet 1"]]);
});
