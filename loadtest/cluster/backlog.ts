/** How fast nodes read a backlog from a topic of the user's own, which has one event in each record. */
import { setTimeout as sleep } from "node:timers/promises";
import { Admin, Producer } from "@platformatic/kafka";
import { createClient } from "../../client/index.ts";
import type { Options } from "../harness/options.ts";
import { figure, type TableRow } from "../harness/report.ts";
import { Feed } from "../server/feed.ts";
import { type Measurement, runMeasurement } from "./measurement.ts";
import { type Broker, cpuOf } from "./processes.ts";

const topic = "payments";
const partitions = 6;
const backlogEvents = 1_000_000;
const warmUpEvents = 200_000;
const batch = 5000;
const patienceMs = 300_000;

async function fill({ address }: Broker): Promise<void> {
  const options = { clientId: "backlog", bootstrapBrokers: [address], retries: 20, retryDelay: 100 };
  const [admin, producer, feed] = [new Admin(options), new Producer({ ...options, idempotent: true }), new Feed()];
  await admin.createTopics({ topics: [topic], partitions: partitions, replicas: 1 });
  const message = (_: unknown, at: number) => ({ topic: topic, partition: at % partitions, value: feed.body(1) });
  while (feed.taken < backlogEvents) await producer.send({ messages: Array.from({ length: batch }, message) });
  await Promise.all([admin.close(), producer.close()]);
}

async function measure({ nodes, feed }: Measurement): Promise<TableRow> {
  const client = createClient({ url: nodes[0]?.url });
  const deadline = performance.now() + patienceMs;
  async function reach(goal: number): Promise<{ events: number; at: number; cpu: number }> {
    for (; performance.now() < deadline; await sleep(100)) {
      const { events } = (await client.getPattern("fraud")).stats;
      if (events >= goal) return { events, at: performance.now(), cpu: await cpuOf(nodes) };
    }
    throw new Error("The backlog was not read in time.");
  }
  const [from, to] = [await reach(warmUpEvents), await reach(backlogEvents)];
  // The matches are checked against as much of the feed as has been taken.
  feed.taken = backlogEvents;
  const events = to.events - from.events;
  return {
    "events/s": figure((1e3 * events) / (to.at - from.at)),
    "nodes' µs an event": figure((1e6 * (to.cpu - from.cpu)) / events),
  };
}

export async function backlog(broker: Broker, { selects, profile }: Options): Promise<TableRow[]> {
  const rows: TableRow[] = [];
  for (const [nodes, servers] of [
    [1, "1 node"],
    [2, "2 nodes"],
  ] as const) {
    const name = `backlog, ${servers}`;
    if (!selects(name)) continue;
    if (rows.length === 0) await fill(broker);
    const setup = { name, load: { batch: 1, inFlight: nodes }, nodes, broker, flags: ["--sources", topic], profile };
    rows.push({ servers, ...(await runMeasurement(setup, measure)) });
  }
  return rows;
}
