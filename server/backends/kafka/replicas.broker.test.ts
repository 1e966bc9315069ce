import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../../../client/index.ts";
import { freePort, startBroker } from "../../../scripts/kafka/broker.ts";
import { numbered, numbersOf, range, until } from "../../testing/doors.ts";
import { temporaryFolder } from "../../testing/process.ts";
import { deltasAfter, everyKeyed, kafkaClient, sorted, TestCluster } from "./testing/cluster.ts";

test("with partitions on two brokers, nothing is lost or repeated when one dies", async () => {
  const properties = {
    "offsets.topic.replication.factor": "2",
    "broker.heartbeat.interval.ms": "500",
    "broker.session.timeout.ms": "4000",
  };
  const ports = [await freePort(), await freePort()];
  const first = await startBroker({ port: ports[0], folder: temporaryFolder(), properties });
  const second = await startBroker({ port: ports[1], folder: temporaryFolder(), properties, joins: { first, id: 2 } });
  const cluster = new TestCluster({ kafka: ports.toReversed().map((port) => `127.0.0.1:${port}`), replication: 2 });
  onTestFinished(async () => {
    await cluster.stop();
    await Promise.all([first.stop("SIGKILL"), second.stop("SIGKILL")]);
  });
  await Promise.all([first.ready, second.ready]);
  const [a, b] = await Promise.all([cluster.start(), cluster.start()]);
  const topic = `${cluster.name}.events`;
  const { topics } = await kafkaClient(`127.0.0.1:${ports[0]}`).admin.metadata({ topics: [topic] });
  expect(new Set(topics.get(topic)?.partitions.map(({ leader }) => leader))).toEqual(new Set([1, 2]));

  await a.ok("PUT", "/v1/patterns/p", everyKeyed("e"));
  const peer = await b.connect();
  await peer.ask({ op: "subscribe", pattern: "p" });
  const client = createClient({ url: a.url, retryForMs: 120_000 });
  for (const step of range(0, 40)) {
    if (step === 20) setTimeout(() => second.process.kill("SIGKILL"), 5);
    await client.publish(numbered("e", 50 * step, 50 * (step + 1)));
  }
  expect(second.process.signalCode).toBe("SIGKILL");

  await until(() => peer.deltas.length >= 2000);
  expect(sorted(numbersOf(peer.deltas))).toEqual(range(0, 2000));
  expect(sorted(numbersOf((await deltasAfter(a, "p")).deltas))).toEqual(range(0, 2000));
  expect(await client.count("p")).toBe(2000);
  peer.socket.close();
});
