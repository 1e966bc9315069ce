/** The book of 200 rules on a cluster, with every rule's count of matches checked, and a list of a million keys. */
import { deepStrictEqual } from "node:assert";
import { type Client, createClient } from "../../client/index.ts";
import type { Options } from "../harness/options.ts";
import { figure, type TableRow } from "../harness/report.ts";
import { bank, inBatches } from "../rulebook/bank.ts";
import { byHand } from "../rulebook/by-hand.ts";
import { patternsOf } from "../rulebook/patterns.ts";
import { ruleBook } from "../rulebook/rules.ts";
import { type Broker, cpuOf, launchNode, type Node, newClusterFlags } from "./processes.ts";

const events = 100_000;
const singles = 200;
const keys = 1_000_000;

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1e3;
}

async function measure(client: Client, nodes: readonly Node[]): Promise<TableRow> {
  const rules = ruleBook(200);
  for (const [name, pattern] of Object.entries(patternsOf(rules, "on"))) await client.putPattern(name, pattern);
  const stream = [...bank({ count: events + singles })];
  const before = await cpuOf(nodes);
  const seconds = await secondsOf(async () => {
    for (const batch of inBatches(stream.slice(0, events), 1000)) await client.publish(batch);
  });
  const cpuSeconds = (await cpuOf(nodes)) - before;
  const singleSeconds = await secondsOf(async () => {
    for (const event of stream.slice(events)) await client.publish([event]);
  });

  const expected = byHand(rules);
  for (const event of stream) expected.insert(event);
  const found = (await client.listPatterns()).map(({ name, stats }) => [name, stats.matches]);
  deepStrictEqual(Object.fromEntries(found), expected.matches());

  const list = Array.from({ length: keys }, (_, key) => `card-${key}`).join("\n");
  return {
    "events/s": figure(events / seconds),
    "nodes' µs an event": figure((1e6 * cpuSeconds) / events),
    "a single event, ms": figure((1e3 * singleSeconds) / singles),
    "a list of 1M keys, s": figure(await secondsOf(() => client.putTable("blocked", list, { plain: true }))),
  };
}

export async function rulebook(broker: Broker, { selects, profile }: Options): Promise<TableRow[]> {
  const rows: TableRow[] = [];
  for (const [at, servers] of ["1 node", "2 nodes"].entries()) {
    const name = `rulebook, ${servers}`;
    if (!selects(name)) continue;
    console.error(`running ${name}`);
    const flags = newClusterFlags(broker);
    const nodes = [await launchNode(flags, profile ? name : undefined)];
    try {
      while (nodes.length <= at) nodes.push(await launchNode(flags));
      rows.push({ servers, ...(await measure(createClient({ url: nodes[0]?.url }), nodes)) });
    } finally {
      await Promise.all(nodes.map((node) => node.stop()));
    }
  }
  return rows;
}
