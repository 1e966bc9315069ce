/** A cluster of its own for each test, with its nodes in this process, and Kafka as another system would use it. */
import { randomBytes } from "node:crypto";
import {
  Admin,
  ConfigResourceTypes,
  Consumer,
  IncrementalAlterConfigOperationTypes,
  Producer,
} from "@platformatic/kafka";
import { pino } from "pino";
import { inject, onTestFinished } from "vitest";
import type { Given } from "../../../../config/index.ts";
import { type Caller, startTestServer, type TestServer, until } from "../../../testing/doors.ts";

type Received = ReturnType<typeof JSON.parse>;

export const uniqueName = (): string => `t${randomBytes(5).toString("hex")}`;

export class TestCluster {
  readonly name: string;
  /** What its nodes have logged as warnings, or worse. */
  readonly warnings: Received[] = [];
  private readonly nodes = new Set<TestServer>();

  constructor(private readonly settings: Given = {}) {
    this.name = String(settings.clusterName ?? uniqueName());
  }

  async start(settings: Given = {}): Promise<TestServer> {
    const usual = { kafka: inject("kafka"), clusterName: this.name, partitions: 4, catchUp: "0s" };
    const logger = pino({ level: "warn" }, { write: (line) => this.warnings.push(JSON.parse(line)) });
    const node = await startTestServer({ ...usual, ...this.settings, ...settings }, { logger });
    this.nodes.add(node);
    return node;
  }

  async stop(...nodes: TestServer[]): Promise<void> {
    const stopping = nodes.length > 0 ? nodes : [...this.nodes];
    await Promise.all(stopping.map((node) => this.nodes.delete(node) && node.stop()));
  }
}

/** Its nodes stop when the test ends. */
export function testCluster(settings?: Given): TestCluster {
  const cluster = new TestCluster(settings);
  onTestFinished(() => cluster.stop());
  return cluster;
}

export async function deltasAfter(node: Caller, name: string, after = "earliest", limit = 1000) {
  const deltas: Received[] = [];
  const truncated: Received[] = [];
  for (let cursor = after; ; ) {
    const page = await node.ok("GET", `/v1/patterns/${name}/deltas?limit=${limit}&after=${cursor}`);
    deltas.push(...page.deltas);
    truncated.push(...page.truncated);
    cursor = page.cursor;
    if (!page.more) return { deltas, truncated, cursor };
  }
}

export const sorted = (numbers: readonly number[]): number[] => numbers.toSorted((a, b) => a - b);

/** Each event of the type is a match, `{ n }`, and they are spread over the partitions. */
export const everyKeyed = (type: string, more: object = {}) => ({
  sequence: [{ as: "e", type }],
  by: "n",
  within: "1h",
  select: { n: "e.n" },
  ...more,
});

/** Uses the library's ordinary clients, and none of the nodes' code. Closes when the test ends. */
export function kafkaClient(kafka = inject("kafka")) {
  const options = { clientId: "kafkaClient", bootstrapBrokers: [kafka], retries: 20, retryDelay: 100 };
  const admin = new Admin(options);
  const producer = new Producer(options);
  onTestFinished(async () => {
    await Promise.all([admin.close(), producer.close()]);
  });

  async function offsets(topic: string, timestamp: bigint): Promise<number[]> {
    const { topics } = await admin.metadata({ topics: [topic], forceUpdate: true });
    const partitions = topics.get(topic)?.partitions.map((_, partitionIndex) => ({ partitionIndex, timestamp })) ?? [];
    const [listed] = await admin.listOffsets({ topics: [{ name: topic, partitions }] });
    return (
      listed?.partitions.toSorted((a, b) => a.partitionIndex - b.partitionIndex).map(({ offset }) => Number(offset)) ??
      []
    );
  }

  return {
    admin,
    options,
    starts: (topic: string) => offsets(topic, -2n),
    ends: (topic: string) => offsets(topic, -1n),

    async create(topic: string, partitions: number, config: Record<string, string> = {}): Promise<void> {
      const configs = Object.entries(config).map(([name, value]) => ({ name, value }));
      await admin.createTopics({ topics: [topic], partitions, replicas: 1, configs });
      await until(() => offsets(topic, -1n).catch(() => undefined));
    },

    /** Text and bytes go as they are, and anything else as JSON. */
    async send(
      topic: string,
      partition: number,
      values: readonly unknown[],
      compression?: "gzip" | "snappy" | "lz4",
    ): Promise<void> {
      const bytesOf = (value: unknown): Buffer =>
        Buffer.isBuffer(value) ? value : Buffer.from(typeof value === "string" ? value : JSON.stringify(value));
      await producer.send({
        messages: values.map((value) => ({ topic, partition, value: bytesOf(value) })),
        compression,
      });
    },

    /** The values that the topic has now, as JSON. */
    async read(topic: string): Promise<Received[]> {
      const [starts, ends] = [await offsets(topic, -2n), await offsets(topic, -1n)];
      const count = ends.reduce((sum, end, partition) => sum + end - (starts[partition] ?? 0), 0);
      const values: Received[] = [];
      if (count === 0) return values;
      const consumer = new Consumer({ ...options, groupId: uniqueName(), maxWaitTime: 100 });
      for await (const { value } of await consumer.consume({ topics: [topic], mode: "earliest", autocommit: false })) {
        if (values.push(JSON.parse(String(value))) === count) break;
      }
      await consumer.close(true);
      return values;
    },

    async configure(topic: string, name: string, value: string): Promise<void> {
      const resource = { resourceType: ConfigResourceTypes.TOPIC, resourceName: topic };
      const configs = [{ name, value, configOperation: IncrementalAlterConfigOperationTypes.SET }];
      await admin.incrementalAlterConfigs({ resources: [{ ...resource, configs }] });
      await until(async () => {
        const [described] = await admin.describeConfigs({ resources: [resource] });
        return described?.configs.some((config) => config.name === name && config.value === value);
      });
    },

    async remove(topic: string): Promise<void> {
      await admin.deleteTopics({ topics: [topic] });
      await until(async () => !(await admin.listTopics()).includes(topic));
    },

    /** Deletes what the topic has now, as its retention would. */
    async expire(topic: string): Promise<void> {
      const partitions = (await offsets(topic, -1n)).map((end, partition) => ({ partition, offset: BigInt(end) }));
      await admin.deleteRecords({ topics: [{ name: topic, partitions }] });
    },
  };
}
