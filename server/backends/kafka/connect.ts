/** The first contact with the brokers. Waits for one that is still starting, and gives up on what waiting cannot mend. */
import type { Logger } from "pino";
import { ConfigError } from "../../../config/problems.ts";
import type { Brokers } from "./broker/brokers.ts";
import { isCausedBy, isRefusal, isUnknownTopic, reasonOf } from "./broker/errors.ts";
import { openTopics, type Topics, topicSuffixes, warnOfFewReplicas } from "./broker/topics.ts";
import type { ClusterSettings } from "./settings.ts";
import { pause } from "./waiting.ts";

const timeoutMs = 60_000;
const retryMs = 250;

export async function connect(
  brokers: Brokers,
  settings: ClusterSettings,
  logger: Logger,
  signal: AbortSignal,
): Promise<Topics> {
  const own = settings.sources.find(({ topic }) => topicSuffixes.some((end) => topic === `${settings.name}.${end}`));
  if (own) throw new ConfigError(`The topic ${own.topic} is the cluster's own, so it cannot be one of its sources.`);

  const began = Date.now();
  const where = `Kafka at ${settings.brokers.join(",")}`;
  for (let warned = ""; ; await pause(retryMs, signal)) {
    signal.throwIfAborted();
    try {
      const topics = await openTopics(brokers, settings, logger);
      await Promise.all(Object.values(topics).map(({ log }) => log.ends()));
      warnOfFewReplicas(topics, brokers, settings, logger);
      return topics;
    } catch (error) {
      if (error instanceof ConfigError) throw error;
      const reason = reasonOf(error);
      if (isRefusal(error)) throw new ConfigError(`Cannot use ${where}: ${reason}`);
      const advice = "Check --kafka, and whether the brokers want --kafka-tls or --kafka-sasl.";
      if (Date.now() - began > timeoutMs) throw new ConfigError(`Cannot reach ${where}: ${reason}. ${advice}`);
      if (reason === warned || isUnknownTopic(error) || isCausedBy(error, /LEADER/)) continue;
      logger.warn({ reason }, `Waiting up to ${timeoutMs / 1000} s for ${where}. ${advice}`);
      warned = reason;
    }
  }
}
