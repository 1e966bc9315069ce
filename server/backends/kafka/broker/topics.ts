/** Makes a cluster's topics if they are missing, and reads what matters of how they are set up. */
import { ConfigResourceTypes } from "@platformatic/kafka";
import { ConfigError } from "../../../../config/problems.ts";
import type { ClusterSettings } from "../settings.ts";
import { Appender } from "./appender.ts";
import type { Brokers } from "./brokers.ts";
import { isCausedBy } from "./errors.ts";
import { Log } from "./log.ts";

export interface Topic {
  /** Kafka's own id, which a topic of the same name does not inherit. */
  readonly id: string;
  readonly partitions: number;
  readonly log: Log;
  readonly appender: Appender;
}

export const topicSuffixes = ["catalog", "events", "checkpoints", "deltas", "dead-letters"] as const;

export type Topics = Readonly<Record<"catalog" | "events" | "checkpoints" | "deltas" | "deadLetters", Topic>>;

const maxMessageBytes = 8 * 2 ** 20;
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

export async function identityOf(brokers: Brokers, topic: string): Promise<Pick<Topic, "id" | "partitions">> {
  const { topics } = await brokers.administer((admin) => admin.metadata({ topics: [topic], forceUpdate: true }));
  return { id: topics.get(topic)?.id ?? "", partitions: topics.get(topic)?.partitionsCount ?? 0 };
}

export async function openTopics(brokers: Brokers, settings: ClusterSettings): Promise<Topics> {
  const existing = await brokers.administer((admin) => admin.listTopics());
  const { brokers: running } = await brokers.administer((admin) => admin.metadata({ topics: [], forceUpdate: true }));
  const replicas = settings.replication ?? Math.min(3, running.size);

  async function open(
    suffix: (typeof topicSuffixes)[number],
    partitions: number,
    config: Record<string, string | number>,
  ): Promise<Topic> {
    const name = `${settings.name}.${suffix}`;
    if (!existing.includes(name)) {
      const all = { "max.message.bytes": maxMessageBytes, "min.insync.replicas": replicas < 3 ? 1 : 2, ...config };
      const configs = Object.entries(all).map(([key, value]) => ({ name: key, value: String(value) }));
      await brokers
        .administer((admin) => admin.createTopics({ topics: [name], partitions, replicas, configs }))
        .catch((error: unknown) => {
          if (!isCausedBy(error, /^TOPIC_ALREADY_EXISTS$/)) throw error;
        });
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
  const events = await open("events", settings.partitions, trimmed);
  const [catalog, checkpoints, deltas, deadLetters] = await Promise.all([
    open("catalog", 1, { "cleanup.policy": "compact", "segment.ms": hourMs, "segment.bytes": 8 * maxMessageBytes }),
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
  return { catalog, events, checkpoints, deltas, deadLetters };
}
