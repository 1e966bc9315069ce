/** Events a second, CPU time an event and the time to a reply, with requests sent as fast as they are answered. */
import type { Options } from "../harness/options.ts";
import { figure, type TableRow } from "../harness/report.ts";
import { during, flatOut, type Load } from "../server/pace.ts";
import type { Sender } from "../server/senders.ts";
import { type Measurement, runMeasurement } from "./measurement.ts";
import { type Broker, cpuOf } from "./processes.ts";

const warmUpSeconds = 4;
const timedSeconds = 8;

const loads: readonly Load[] = [
  { batch: 1000, inFlight: 16 },
  { batch: 1, inFlight: 64 },
  { batch: 1, inFlight: 1 },
];

async function measure(
  { nodes, senders, feed }: Measurement,
  load: Load,
  broker: Broker | undefined,
): Promise<TableRow> {
  const replyMs: number[] = [];
  const timed = (sender: Sender): Sender => ({
    ...sender,
    async send(count) {
      const began = performance.now();
      await sender.send(count);
      replyMs.push(performance.now() - began);
    },
  });
  const used = senders.slice(0, load.inFlight).map(timed);
  const share = { ...load, inFlight: load.inFlight / used.length };
  const run = (seconds: number): Promise<unknown> =>
    Promise.all(used.map((one) => flatOut(one, share, during(seconds))));

  await run(warmUpSeconds);
  replyMs.length = 0;
  const brokers = broker ? [broker] : [];
  const before = { nodes: await cpuOf(nodes), broker: await cpuOf(brokers), taken: feed.taken, at: performance.now() };
  await run(timedSeconds);
  const seconds = (performance.now() - before.at) / 1e3;
  const events = feed.taken - before.taken;
  const each = (cpuSeconds: number): string => (cpuSeconds > 0 ? figure((1e6 * cpuSeconds) / events) : "");
  replyMs.sort((a, b) => a - b);
  const percentile = (part: number): string => figure(replyMs[Math.floor(part * replyMs.length)] ?? Number.NaN);
  return {
    "events/s": figure(events / seconds),
    "nodes' µs an event": each((await cpuOf(nodes)) - before.nodes),
    "broker's µs an event": each((await cpuOf(brokers)) - before.broker),
    "reply p50, ms": percentile(0.5),
    "reply p99, ms": percentile(0.99),
  };
}

export async function throughput(kafka: Broker, { selects, profile }: Options): Promise<TableRow[]> {
  const shapes = [
    { servers: "no Kafka", nodes: 1, broker: undefined },
    { servers: "1 node", nodes: 1, broker: kafka },
    { servers: "2 nodes", nodes: 2, broker: kafka },
  ];
  const rows: TableRow[] = [];
  for (const load of loads) {
    for (const { servers, nodes, broker } of shapes) {
      const requests = `${load.batch}x${load.inFlight}`;
      const name = `throughput ${requests}, ${servers}`;
      if (!selects(name)) continue;
      const row = await runMeasurement({ name, load, nodes, broker, profile }, (measurement) =>
        measure(measurement, load, broker),
      );
      rows.push({ "events x requests": requests, servers, ...row });
    }
  }
  return rows;
}
