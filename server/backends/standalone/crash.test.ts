/** The real process, killed and started again. */
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { WebSocket } from "ws";
import { runs } from "../../../patterns/testing/runs.ts";
import { Caller, range, startOfTest, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import { patternNames, scenarios } from "./testing/scenarios.ts";

vi.setConfig({ testTimeout: 300_000 });

async function startRestartable() {
  const node = { server: await startServerProcess(), api: undefined, restart };
  node.api = new Caller(node.server.url);
  async function restart(signal = "SIGKILL", meanwhile = async () => {}) {
    await node.server.stop(signal);
    await meanwhile();
    node.server = await startServerProcess({ dataDir: node.server.dataDir, args: ["--catch-up", "0s"] });
    node.api = new Caller(node.server.url);
  }
  return node;
}

test("through ten kills, a producer that retries and a subscriber that resumes get each match exactly once", async () => {
  const node = await startRestartable();
  const pattern = {
    sequence: [
      { as: "a", type: "open" },
      { as: "b", type: "close" },
    ],
    by: "n",
    within: "1h",
    select: { n: "b.n" },
  };
  const { cursor: start } = await node.api.ok("PUT", "/v1/patterns/p", pattern);

  // Each request closes what its producer's last one opened, so a match needs state from before a kill.
  const [producers, size] = [4, 25];
  const opened = (producer, round) => range(0, size).map((i) => (round * producers + producer) * size + i);
  const expected = [];
  let answered = 0;
  let retried = 0;
  let killing = true;
  async function produce(producer) {
    for (let round = 0; killing; round++) {
      const closed = round === 0 ? [] : opened(producer, round - 1);
      const event = (type) => (n) => ({ type, id: n, n, ts: startOfTest + round });
      const events = [...closed.map(event("close")), ...opened(producer, round).map(event("open"))];
      const post = () => node.api.request("POST", "/v1/events", events).catch(() => void retried++);
      const { body } = await until(async () => {
        const reply = await post();
        return reply?.status === 200 && reply;
      });
      expect([0, events.length]).toContain(body.duplicates);
      expected.push(...closed);
      answered++;
    }
  }

  const received = [];
  let cursor = start;
  let socket: WebSocket;
  let subscribed = true;
  async function subscribe() {
    while (subscribed) {
      socket = new WebSocket(`${node.server.url.replace("http", "ws")}/v1/ws?pattern=p&after=${cursor}`);
      socket.on("message", (data) => {
        const frame = JSON.parse(String(data));
        if (frame.op !== "deltas") return;
        received.push(...frame.deltas);
        cursor = frame.cursor;
      });
      await once(socket, "close").catch(() => sleep(20));
    }
  }

  const subscriber = subscribe();
  const produced = Promise.all(range(0, producers).map(produce));
  for (let kill = 0; kill < 10; kill++) {
    const before = answered;
    await until(() => answered > before + producers);
    await sleep(Math.random() * 100);
    await node.restart();
  }
  killing = false;
  await produced;
  const { cursor: end, stats } = await node.api.ok("GET", "/v1/patterns/p");
  await until(() => cursor === end);
  subscribed = false;
  socket.terminate();
  await subscriber;

  expect(retried).toBeGreaterThanOrEqual(10);
  expect(stats).toMatchObject({ matches: expected.length, withdrawn: 0, late: 0 });
  expect(received.sort((a, b) => a.match.n - b.match.n)).toEqual(
    expected.sort((a, b) => a - b).map((n) => ({ diff: 1, match: { n } })),
  );
});

/** Scenarios share a server, each with types and names of its own. */
async function perform(api, action, suffix) {
  const own = (value) =>
    JSON.parse(JSON.stringify(value), (key, type) =>
      key !== "type" ? type : Array.isArray(type) ? type.map((one) => one + suffix) : type + suffix,
    );
  const path = `/v1/patterns/${action.name}${suffix}`;
  if (action.op === "insert") return api.ok("POST", "/v1/events?return=deltas", own(action.event));
  if (action.op === "retract") return api.ok("DELETE", `/v1/events/${action.type}${suffix}/${action.id}`);
  if (action.op === "delete") return (await api.request("DELETE", path)).status;
  if (action.op === "put") return (await api.ok("PUT", `${path}?warm=${action.warm}`, own(action.pattern))).version;
  const move = async (name) => (await api.request("POST", "/v1/clock", { ts: action.ts, patterns: [name] })).body;
  return Promise.all(patternNames.map((name) => move(name + suffix)));
}

async function outcome(api) {
  const { patterns } = await api.ok("GET", "/v1/patterns");
  const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
  return Promise.all(
    patterns.map(async ({ name, version, stats: { busyMs, held, kept, ...stats } }) => {
      const deltas = [];
      for (let page = { cursor: "earliest", more: true }; page.more; deltas.push(...page.deltas)) {
        page = await api.ok("GET", `/v1/patterns/${name}/deltas?after=${page.cursor}`);
      }
      const { matches } = await api.ok("GET", `/v1/patterns/${name}/matches?limit=1000000`);
      return { name, version, stats, deltas: sorted(deltas), matches: sorted(matches) };
    }),
  );
}

test("a server that is restarted at random points gives the same deltas as one that never stopped", async () => {
  const { seed, numRuns } = runs(30);
  const lives = fc.sample(scenarios(50), { seed, numRuns });
  const longest = Math.max(...lives.map((actions) => actions.length));
  const [stops] = fc.sample(fc.uniqueArray(fc.noBias(fc.nat(longest - 1)), { minLength: 6, maxLength: 6 }), { seed });
  const [steady, shaken] = await Promise.all([startRestartable(), startRestartable()]);

  for (let step = 0; step < longest; step++) {
    const performAll = ({ api }) =>
      Promise.all(lives.map((actions, life) => actions[step] && perform(api, actions[step], `-${life}`)));
    const [actual, expected] = await Promise.all([performAll(shaken), performAll(steady)]);
    for (const reply of [...actual, ...expected])
      reply?.deltas?.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
    expect(actual, `seed ${seed}, step ${step}`).toEqual(expected);
    if (stops.includes(step)) await shaken.restart(step % 3 === 0 ? "SIGTERM" : "SIGKILL");
  }
  const expected = await outcome(steady.api);
  expect(await outcome(shaken.api), `seed ${seed}`).toEqual(expected);
  expect(expected.filter(({ version, deltas }) => version > 1 && deltas.length > 0).length).toBeGreaterThan(3);
});

test("a live deadline passes by the wall clock, once, also if it falls while the server is down", async () => {
  const node = await startRestartable();
  const unpaid = (type, within) => ({
    sequence: [
      { as: "order", type },
      { as: "payment", type: "payment", absent: true },
    ],
    by: "id",
    within,
    select: { id: "order.id" },
  });
  const ids = async (name) => (await node.api.ok("GET", `/v1/patterns/${name}/deltas`)).deltas.map((d) => d.match.id);
  await node.api.ok("PUT", "/v1/patterns/live", unpaid("live", "500ms"));
  await node.api.ok("PUT", "/v1/patterns/slow", unpaid("live", "1h"));
  await node.api.ok("PUT", "/v1/patterns/history", unpaid("old", "1ms"));

  await node.api.ok("POST", "/v1/events", { type: "old", id: 0, ts: startOfTest });
  await node.api.ok("POST", "/v1/events", { type: "live", id: 1, ts: Date.now() });
  await until(async () => (await ids("live")).length === 1);

  const ts = Date.now();
  await node.api.ok("POST", "/v1/events", { type: "live", id: 2, ts });
  await node.restart("SIGKILL", () => sleep(500));
  await until(async () => (await ids("live")).length === 2);
  await node.restart();
  expect([await ids("live"), await ids("slow"), await ids("history")]).toEqual([[1, 2], [], []]);
  // The wall clock made nothing late.
  expect(await node.api.ok("POST", "/v1/events", { type: "payment", id: 2, ts: ts + 1 })).toMatchObject({ late: 0 });
  expect((await node.api.ok("GET", "/v1/patterns/live")).stats).toMatchObject({ matches: 2, withdrawn: 1 });
});
