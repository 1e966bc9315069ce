/**
 * Makes a topic, without the settings that the broker forbids, as managed services do. Whoever opens the topic must then
 * check the settings that it cannot do without.
 */
import type { Logger } from "pino";
import type { Brokers } from "./brokers.ts";
import { isCausedBy, reasonOf } from "./errors.ts";

export type TopicConfig = Readonly<Record<string, string | number>>;

interface NewTopic {
  readonly name: string;
  readonly partitions: number;
  readonly replicas: number;
  readonly config: TopicConfig;
}

/** The smallest first. */
function subsetsOf(names: readonly string[]): string[][] {
  const subsets = Array.from({ length: 2 ** names.length }, (_, bits) => names.filter((_, at) => bits & (1 << at)));
  return subsets.sort((a, b) => a.length - b.length);
}

/**
 * A refusal need not name the setting, and a broker may also demand some. So this tries leaving out each few of them.
 * A topic has at most six.
 */
export async function createTopic(brokers: Brokers, topic: NewTopic, logger: Logger): Promise<void> {
  const { name, partitions, replicas, config } = topic;
  // A compacted topic that was made without this would lose records, and would have to be deleted by hand.
  const optional = Object.keys(config).filter((setting) => config[setting] !== "compact");
  let refusal: unknown;
  for (const without of subsetsOf(optional)) {
    const configs = Object.entries(config)
      .filter(([setting]) => !without.includes(setting))
      .map(([setting, value]) => ({ name: setting, value: String(value) }));
    try {
      await brokers.administer((admin) => admin.createTopics({ topics: [name], partitions, replicas, configs }));
    } catch (error) {
      if (isCausedBy(error, /^TOPIC_ALREADY_EXISTS$/)) return;
      if (!isCausedBy(error, /^(POLICY_VIOLATION|INVALID_CONFIG)$/)) throw error;
      refusal ??= error;
      continue;
    }
    if (without.length === 0) return;
    const message = `The broker refused to set ${without.join(", ")} on ${name}, so the topic has the broker's own values`;
    return logger.warn({ topic: name, without, reason: reasonOf(refusal) }, message);
  }
  throw refusal;
}
