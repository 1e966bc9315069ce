/** Makes a cluster's topics if they are missing, and reads what matters of how they are set up. */
import { ConfigResourceTypes } from "@platformatic/kafka";
import type { Logger } from "pino";
import { ConfigError } from "../../../../config/problems.ts";
import type { ClusterSettings } from "../settings.ts";
import { Appender } from "./appender.ts";
import type { Brokers } from "./brokers.ts";
import { createTopic, type TopicConfig } from "./create-topic.ts";
import { Log } from "./log.ts";

export interface TopicIdentity {
  /** Kafka's own id, which a topic of the same name does not inherit. */
  readonly id: string;
  readonly partitions: number;
  /** Of the partition that has fewest. */
  readonly replicas: number;
}

export interface Topic extends TopicIdentity {
  readonly log: Log;
  readonly appender: Appender;
}

export const topicSuffixes = ["catalog", "tables", "events", "checkpoints", "deltas", "dead-letters"] as const;

export type Topics = Readonly<
  Record<"catalog" | "tables" | "events" | "checkpoints" | "deltas" | "deadLetters", Topic>
>;

const maxMessageBytes = 8 * 2 ** 20;
const usualReplicas = 3;
const hourMs = 3_600_000;

async function configOf(brokers: Brokers, topic: string): Promise<Map<string, string | null | undefined>> {
  const resources = [{ resourceType: ConfigResourceTypes.TOPIC, resourceName: topic }];
  const [described] = await brokers.administer((admin) => admin.describeConfigs({ resources }));
  return new Map(described?.configs.map(({ name, value }) => [name, value]));
}

/** What makes the broker delete records of its own accord. Infinity for no limit. */
export async function retentionOf(brokers: Brokers, topic: string): Promise<{ ms: number; bytes: number }> {
  const config = await configOf(brokers, topic);
  const limit = (name: string): number => {
    const value = Number(config.get(name) ?? -1);
    return value < 0 ? Number.POSITIVE_INFINITY : value;
  };
  return { ms: limit("retention.ms"), bytes: limit("retention.bytes") };
}

export async function identityOf(brokers: Brokers, topic: string): Promise<TopicIdentity> {
  const { id = "", partitions = [] } = (await brokers.metadata([topic])).topics.get(topic) ?? {};
  return {
    id,
    partitions: partitions.length,
    replicas: Math.min(...partitions.map(({ replicas }) => replicas.length)),
  };
}

/** Call it at every start: Kafka adds no replica by itself when a broker that was down comes back. */
export function warnOfFewReplicas(topics: Topics, brokers: Brokers, settings: ClusterSettings, logger: Logger): void {
  const wanted = settings.replication ?? Math.min(usualReplicas, brokers.addresses.count);
  const few = Object.values(topics).filter(({ replicas }) => replicas < wanted);
  if (few.length === 0) return;
  logger.warn(
    { replicas: Object.fromEntries(few.map(({ log, replicas }) => [log.topic, replicas])), wanted },
    `Some topics have fewer than ${wanted} replicas, so the loss of a broker can lose their records. ` +
      "Add replicas with kafka-reassign-partitions, or set --replication to the number that you want",
  );
}

export async function openTopics(brokers: Brokers, settings: ClusterSettings, logger: Logger): Promise<Topics> {
  const existing = await brokers.administer((admin) => admin.listTopics());
  const replicas = settings.replication ?? Math.min(usualReplicas, (await brokers.metadata([])).brokers.size);

  async function open(suffix: (typeof topicSuffixes)[number], partitions: number, config: TopicConfig): Promise<Topic> {
    const name = `${settings.name}.${suffix}`;
    if (!existing.includes(name)) {
      const all = { "max.message.bytes": maxMessageBytes, "min.insync.replicas": replicas < 3 ? 1 : 2, ...config };
      await createTopic(brokers, { name, partitions, replicas, config: all }, logger);
    }
    const found = await configOf(brokers, name);
    if (found.get("cleanup.policy") !== config["cleanup.policy"]) {
      throw new ConfigError(`The topic ${name} must have cleanup.policy=${config["cleanup.policy"]}.`);
    }
    const log = new Log(brokers, name);
    const appender = new Appender(log, Number(found.get("max.message.bytes")));
    return { ...(await identityOf(brokers, name)), log, appender };
  }

  // Owners delete from these what no pattern needs any more. The broker cannot know, since windows run on event time.
  const trimmed = { "cleanup.policy": "delete", "retention.ms": -1, "retention.bytes": -1, "segment.ms": hourMs };
  const expiring = { "cleanup.policy": "delete", "retention.ms": Math.ceil(settings.deltaRetentionMs) };
  const compacted = { "cleanup.policy": "compact", "segment.ms": hourMs, "segment.bytes": 8 * maxMessageBytes };
  const events = await open("events", settings.partitions, trimmed);
  const [catalog, tables, checkpoints, deltas, deadLetters] = await Promise.all([
    open("catalog", 1, compacted),
    open("tables", 1, compacted),
    open("checkpoints", events.partitions, trimmed),
    open("deltas", events.partitions, expiring),
    open("dead-letters", 1, expiring),
  ]);
  for (const { log, partitions } of [checkpoints, deltas]) {
    if (partitions === events.partitions) continue;
    throw new ConfigError(
      `The topic ${log.topic} has ${partitions} partitions, but ${events.log.topic} has ${events.partitions}. They must agree.`,
    );
  }
  if (Math.min(...Object.values(await retentionOf(brokers, checkpoints.log.topic))) < Number.POSITIVE_INFINITY) {
    throw new ConfigError(`The topic ${checkpoints.log.topic} must have retention.ms=-1 and retention.bytes=-1.`);
  }
  return { catalog, tables, events, checkpoints, deltas, deadLetters };
}
