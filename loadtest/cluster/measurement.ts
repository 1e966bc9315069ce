/** One measurement's set-up: fresh topics and nodes, the fraud pattern, and a subscriber that checks every match. */
import { createClient } from "../../client/index.ts";
import { expectedTally, Feed, patternFor } from "../server/feed.ts";
import type { Load } from "../server/pace.ts";
import { httpSender, type Sender } from "../server/senders.ts";
import { Checker } from "../server/subscriber.ts";
import { type Broker, launchNode, type Node, newClusterFlags } from "./processes.ts";

export interface Setup {
  readonly name: string;
  readonly load: Load;
  readonly nodes: number;
  /** Undefined for one node that keeps its own data folder. */
  readonly broker: Broker | undefined;
  readonly flags?: readonly string[];
  readonly profile: boolean;
}

export interface Measurement {
  readonly nodes: readonly Node[];
  /** One for each node. They share the feed and the requests in flight. */
  readonly senders: readonly Sender[];
  readonly feed: Feed;
  join(flags?: readonly string[]): Promise<Node>;
}

/** The subscriber is on the first node, or on whichever takes its port. */
export async function runMeasurement<Result>(
  setup: Setup,
  measure: (measurement: Measurement) => Promise<Result>,
): Promise<Result> {
  const { name, load, broker, flags = [] } = setup;
  console.error(`running ${name}`);
  const cluster = broker ? newClusterFlags(broker) : [];
  const nodes: Node[] = [];
  const senders: Sender[] = [];
  const feed = new Feed();
  let checker: Checker | undefined;
  async function join(more: readonly string[] = []): Promise<Node> {
    const node = await launchNode(
      [...cluster, ...flags, ...more],
      setup.profile && nodes.length === 0 ? name : undefined,
    );
    nodes.push(node);
    return node;
  }
  try {
    const client = createClient({ url: (await join()).url });
    while (nodes.length < setup.nodes) await join();
    await client.putPattern("fraud", patternFor("payment", load.batch * load.inFlight));
    checker = await Checker.subscribe(client, "fraud");
    for (const { url } of nodes) senders.push(await httpSender(url, feed, Math.ceil(load.inFlight / setup.nodes)));
    const result = await measure({ nodes, senders, feed, join });
    await checker.check(expectedTally(feed.taken));
    return result;
  } finally {
    for (const sender of senders) sender.close();
    checker?.close();
    await Promise.all(nodes.map((node) => node.stop()));
  }
}
