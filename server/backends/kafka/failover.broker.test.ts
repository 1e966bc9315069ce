import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import type { Pattern } from "../../../patterns/schema.ts";
import { Tally } from "../../../patterns/testing/model.ts";
import { createMatcher } from "../../../runtime/index.ts";
import { freePort, startBroker } from "../../../scripts/kafka/broker.ts";
import { Caller, type Peer, range, startOfTest, until } from "../../testing/doors.ts";
import { type ServerProcess, startServerProcess, temporaryFolder } from "../../testing/process.ts";
import { deltasAfter, kafkaClient } from "./testing/cluster.ts";

const sessionMs = 3000;
const partitions = 6;
const batch = 50;

const payment = (as: string, where?: string) => ({ as, type: "payment", where });
const patterns: Record<string, Pattern> = {
  pairs: {
    sequence: [payment("small", "amount < 30"), payment("large", "amount > 80")],
    by: "account",
    within: "5s",
    select: { small: "small.id", large: "large.id" },
  },
  silence: {
    sequence: [payment("last"), { ...payment("next"), absent: true }],
    by: "shop",
    within: "1s",
    select: { last: "last.id" },
  },
  alerts: {
    sequence: [payment("e", "amount > 50")],
    by: "account",
    within: "1s",
    suppress: "20s",
    select: { id: "e.id" },
  },
  unkeyed: { sequence: [payment("e", "amount > 95")], within: "1s", select: { id: "e.id" } },
};

function paymentAt(id: number) {
  const draw = (salt: number, below: number) => (Math.imul(id * id + salt, 0x9e3779b1) >>> 12) % below;
  return {
    type: "payment",
    id,
    ts: startOfTest + 10 * id,
    account: draw(1, 61),
    shop: draw(2, 53),
    amount: draw(3, 100),
    note: "x".repeat(2000),
  };
}

function expected(pattern: Pattern, events: number): Tally {
  const tally = new Tally();
  const matcher = createMatcher(pattern, { onDelta: (match, diff) => tally.add(match, diff) });
  for (const id of range(0, events)) matcher.insert(paymentAt(id));
  return tally;
}

/** Follows every pattern on one node, and can go on from its cursors on another. */
class Subscriber {
  private readonly peers: Peer[] = [];

  frames(pattern: string) {
    return this.peers.flatMap(({ frames }) => frames.filter((frame) => frame.pattern === pattern));
  }

  deltas(pattern: string) {
    return this.frames(pattern).flatMap((frame) => frame.deltas ?? []);
  }

  async attach({ url }: ServerProcess): Promise<this> {
    await this.peers.at(-1)?.closed;
    const peer = await new Caller(url).connect();
    this.peers.push(peer);
    for (const pattern of Object.keys(patterns)) {
      const after = this.frames(pattern).findLast((frame) => frame.cursor)?.cursor ?? "earliest";
      expect(await peer.ask({ op: "subscribe", pattern, after })).toMatchObject({ op: "subscribed" });
    }
    return this;
  }
}

/** The partitions that a node last logged as its own. */
function owned(node: ServerProcess): number[] {
  const line = node
    .output()
    .split("\n")
    .findLast((one) => one.includes("This node owns partitions"));
  return line ? JSON.parse(line).partitions : [];
}

const shareAll = (...nodes: ServerProcess[]) =>
  until(() => {
    const all = nodes.flatMap(owned);
    return (
      all.length === partitions && new Set(all).size === partitions && nodes.every((node) => owned(node).length > 0)
    );
  });

test("each match arrives exactly once while a node is killed, one joins, one is paused, and the broker restarts", async () => {
  const where = { port: await freePort(), folder: temporaryFolder() };
  let broker = await startBroker(where);
  const started: ServerProcess[] = [];
  onTestFinished(async () => {
    await Promise.all([broker.stop("SIGKILL"), ...started.map((node) => node.stop("SIGKILL"))]);
  });
  async function startNode(): Promise<ServerProcess> {
    const args = `--kafka 127.0.0.1:${where.port} --partitions ${partitions} --session-timeout ${sessionMs}ms --catch-up 0s --log-level info`;
    const node = await startServerProcess({ args: args.split(" ") });
    started.push(node);
    return node;
  }
  // The nodes start before the broker is ready, as they do under Compose.
  const [steady, killed, paused] = await Promise.all([startNode(), startNode(), startNode(), broker.ready]);
  await shareAll(steady, killed, paused);
  const caller = new Caller(steady.url);
  for (const [name, pattern] of Object.entries(patterns)) await caller.ok("PUT", `/v1/patterns/${name}`, pattern);
  const subscribers = await Promise.all([steady, killed, paused].map((node) => new Subscriber().attach(node)));

  // One writer that never stops. It takes the nodes in turn, and sends a request again until it is acknowledged.
  let targets = [steady, killed, paused];
  let sent = 0;
  let sending = true;
  const refusals = new Set<number>();
  const writer = (async () => {
    for (let turn = 0; sending; turn++) {
      const post = new Caller(targets[turn % targets.length].url).request(
        "POST",
        "/v1/events",
        range(sent, sent + batch).map(paymentAt),
      );
      const reply = await Promise.race([post.catch(() => undefined), sleep(2 * sessionMs, undefined, { ref: false })]);
      if (reply?.status === 200) sent += batch;
      else if (reply?.status) refusals.add(reply.status);
      await sleep(reply?.status === 200 ? 0 : 100);
    }
  })();
  onTestFinished(() => {
    sending = false;
  });
  async function progress(): Promise<void> {
    const goal = sent + 30 * batch;
    await until(() => sent >= goal);
  }

  // The payments are large, so checkpoints soon trim the log. A killed broker may forget that, so it is checked here.
  const kafka = kafkaClient(`127.0.0.1:${where.port}`);
  await until(async () => Math.max(...(await kafka.starts("thetawatch.events"))) > 0);
  await progress();
  await killed.stop("SIGKILL");
  targets = [steady, paused];
  await subscribers[1].attach(paused);
  await shareAll(steady, paused);
  await progress();

  const joined = await startNode();
  targets = [steady, paused, joined];
  subscribers.push(await new Subscriber().attach(joined));
  await shareAll(steady, paused, joined);
  await progress();

  process.kill(paused.pid, "SIGSTOP");
  targets = [steady, joined];
  await shareAll(steady, joined);
  await progress();
  process.kill(paused.pid, "SIGCONT");
  targets = [steady, paused, joined];
  await until(() => owned(steady).length + owned(joined).length < partitions);
  await shareAll(steady, paused, joined);
  await progress();

  await broker.stop("SIGKILL");
  const away = await caller.request("POST", "/v1/events", [paymentAt(0)]);
  expect(away).toMatchObject({ status: 503, headers: { "retry-after": "1" }, body: { code: "broker_unavailable" } });
  await until(async () => (await caller.request("GET", "/readyz")).status === 503);
  expect((await caller.request("GET", "/healthz")).status).toBe(200);
  broker = await startBroker(where);
  await broker.ready;
  await progress();
  await until(async () => (await caller.request("GET", "/readyz")).status === 200);

  sending = false;
  await writer;
  // The writer may have stopped on a request that was applied but not acknowledged.
  await caller.ok("POST", "/v1/events", range(sent, sent + batch).map(paymentAt));
  expect([...refusals]).toEqual([503]);

  for (const [name, pattern] of Object.entries(patterns)) {
    const { deltas: stored } = await deltasAfter(caller, name);
    expect(stored.length).toBeGreaterThan(100);
    await until(() => subscribers.every((subscriber) => subscriber.deltas(name).length >= stored.length));
    for (const deltas of [stored, ...subscribers.map((subscriber) => subscriber.deltas(name))]) {
      expect(deltas.filter(({ diff }) => diff !== 1)).toEqual([]);
      deltas
        .reduce((tally, { match }) => tally.add(match, 1), new Tally())
        .assertEquals(expected(pattern, sent + batch), name);
    }
  }
});
