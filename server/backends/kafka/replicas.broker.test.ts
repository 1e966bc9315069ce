import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../../client/index.ts";
import { freePort, type RunningBroker, startBroker } from "../../../scripts/kafka/broker.ts";
import { numbered, numbersOf, range, until } from "../../testing/doors.ts";
import { temporaryFolder } from "../../testing/process.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, testCluster } from "./testing/cluster.ts";

// The tests share two brokers, and run in this order: the second broker starts late, then hangs, then dies.
const properties = {
  "broker.heartbeat.interval.ms": "500",
  "broker.session.timeout.ms": "4000",
};
const brokers: RunningBroker[] = [];
const ports = [await freePort(), await freePort()];
const [b1, b2] = ports.map((port) => `127.0.0.1:${port}`);

async function startNext(): Promise<void> {
  const joins = brokers[0] && { first: brokers[0], id: 2 };
  const broker = await startBroker({ port: ports[brokers.length], folder: temporaryFolder(), properties, joins });
  brokers.push(broker);
  await broker.ready;
}

beforeAll(startNext);
afterAll(() => Promise.all(brokers.map((broker) => broker.stop("SIGKILL"))));

async function leadersOf(topic: string): Promise<Set<number>> {
  const { topics } = await kafkaClient(b1).admin.metadata({ topics: [topic] });
  return new Set(topics.get(topic)?.partitions.map(({ leader }) => leader));
}

test("topics that were made while a broker was down are warned of at every start", async () => {
  const cluster = testCluster();
  const warned = () => cluster.warnings.splice(0).filter(({ msg }) => msg.includes("fewer than 2 replicas"));
  await cluster.start({ kafka: [b2, b1] });
  expect(warned()).toMatchObject([{ wanted: 2, replicas: { [`${cluster.name}.events`]: 1 } }]);

  await startNext();
  await cluster.start({ kafka: b1 });
  expect(warned()).toHaveLength(1);
  await cluster.start({ kafka: b1, replication: 1 });
  expect(warned()).toEqual([]);
});

test("nodes go on, and start, while the broker that they were given hangs", async () => {
  const cluster = testCluster({ sessionTimeout: "4s" });
  const [both, alone] = await Promise.all([cluster.start({ kafka: [b2, b1] }), cluster.start({ kafka: b2 })]);
  expect(cluster.warnings).toEqual([]);
  expect(await leadersOf(`${cluster.name}.events`)).toEqual(new Set([1, 2]));
  await both.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
  await alone.ok("POST", "/v1/events", numbered("e", 0, 100));

  brokers[1].process.kill("SIGSTOP");
  onTestFinished(() => void brokers[1].process.kill("SIGCONT"));
  const [late] = await Promise.all([
    cluster.start({ kafka: [b2, b1] }),
    createClient({ url: both.url, retryForMs: 120_000 }).publish(numbered("e", 100, 200)),
    createClient({ url: alone.url, retryForMs: 120_000 }).publish(numbered("e", 200, 300)),
  ]);
  await createClient({ url: late.url, retryForMs: 120_000 }).publish(numbered("e", 300, 400));
  expect(sorted(numbersOf((await deltasAfter(late, "p")).deltas))).toEqual(range(0, 400));
  for (const node of [both, alone, late])
    await until(async () => (await node.request("GET", "/readyz")).status === 200);
});

test("with partitions on two brokers, nothing is lost or repeated when one dies", async () => {
  const { admin } = kafkaClient(b1);
  await until(async () => (await admin.metadata({ topics: [], forceUpdate: true })).brokers.size === 2);
  const cluster = testCluster({ kafka: [b2, b1], replication: 2 });
  const [a, b] = await Promise.all([cluster.start(), cluster.start()]);
  expect(await leadersOf(`${cluster.name}.events`)).toEqual(new Set([1, 2]));

  await a.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
  const peer = await b.connect();
  await peer.ask({ op: "subscribe", pattern: "p" });
  const client = createClient({ url: a.url, retryForMs: 120_000 });
  for (const step of range(0, 40)) {
    if (step === 20) setTimeout(() => brokers[1].process.kill("SIGKILL"), 5);
    await client.publish(numbered("e", 50 * step, 50 * (step + 1)));
  }
  expect(brokers[1].process.signalCode).toBe("SIGKILL");

  await until(() => peer.deltas.length >= 2000);
  expect(sorted(numbersOf(peer.deltas))).toEqual(range(0, 2000));
  expect(sorted(numbersOf((await deltasAfter(a, "p")).deltas))).toEqual(range(0, 2000));
  expect(await client.count("p")).toBe(2000);
  peer.socket.close();
});
