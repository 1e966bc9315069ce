/** How long a writer waits when a node goes or comes: the longest time without a reply, under a steady stream. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Options } from "../harness/options.ts";
import { figure, type TableRow } from "../harness/report.ts";
import { flatOut } from "../server/pace.ts";
import { httpSender, type Sender } from "../server/senders.ts";
import { type Measurement, runMeasurement } from "./measurement.ts";
import type { Broker } from "./processes.ts";

interface Disruption {
  readonly name: string;
  readonly nodes: number;
  readonly session?: string;
  /** Causes it, and returns the longest wait in milliseconds. */
  readonly measure: (measurement: Measurement, sender: Sender) => Promise<number>;
}

const load = { batch: 1000, inFlight: 4 };
/** Several times what the pattern keeps, so that the partitions are full and have checkpoints. */
const eventsBefore = 500_000;
const steady = { batch: 100, pauseMs: 10 };
const settleMs = 3000;

function whileSending(cause: (measurement: Measurement) => Promise<unknown> | undefined): Disruption["measure"] {
  return async (measurement, sender) => {
    let over = false;
    const ending = sleep(settleMs / 3)
      .then(() => cause(measurement))
      .then(() => sleep(settleMs))
      .finally(() => (over = true));
    let longest = 0;
    while (!over) {
      const began = performance.now();
      await sender.send(steady.batch);
      longest = Math.max(longest, performance.now() - began);
      await sleep(steady.pauseMs);
    }
    await ending;
    return longest;
  };
}

function restarted(signal: NodeJS.Signals): Disruption["measure"] {
  return async ({ nodes: [node], feed, join }) => {
    const began = performance.now();
    await node?.stop(signal);
    const { url } = await join(["--port", new URL(node?.url ?? "").port]);
    const sender = await httpSender(url, feed, 1);
    await sender.send(steady.batch).finally(() => sender.close());
    return performance.now() - began;
  };
}

const secondGets = (signal: NodeJS.Signals): Disruption["measure"] =>
  whileSending(({ nodes }) => nodes[1]?.stop(signal));

const disruptions: readonly Disruption[] = [
  { name: "one of 2 nodes is killed", nodes: 2, measure: secondGets("SIGKILL") },
  { name: "one of 2 nodes is killed", nodes: 2, session: "6s", measure: secondGets("SIGKILL") },
  { name: "one of 2 nodes gets SIGTERM", nodes: 2, measure: secondGets("SIGTERM") },
  { name: "a second node joins", nodes: 1, measure: whileSending(({ join }) => join()) },
  { name: "the only node is killed and started again", nodes: 1, measure: restarted("SIGKILL") },
  { name: "the only node gets SIGTERM and is started again", nodes: 1, measure: restarted("SIGTERM") },
];

export async function failover(broker: Broker, { selects }: Options): Promise<TableRow[]> {
  const rows: TableRow[] = [];
  for (const { name: what, nodes, session = "10s", measure } of disruptions) {
    const name = `failover, ${what}, ${session}`;
    if (!selects(name)) continue;
    const setup = { name, load, nodes, broker, flags: ["--session-timeout", session], profile: false };
    const ms = await runMeasurement(setup, async (measurement) => {
      const [sender] = measurement.senders;
      if (!sender) throw new Error("A measurement needs a node.");
      await flatOut(sender, load, () => measurement.feed.taken < eventsBefore);
      return measure(measurement, sender);
    });
    rows.push({ "what happens": what, sessionTimeout: session, "longest wait, s": figure(ms / 1e3) });
  }
  return rows;
}
