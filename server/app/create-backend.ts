/** The one place that knows whether this is one node or a cluster. Each backend's code is loaded only if it is used. */
import type { Logger } from "pino";
import type { Config } from "../../config/index.ts";
import { checked } from "../api/check.ts";
import type { Backend } from "../backends/backend.ts";
import type { ClusterSettings, SourceSettings } from "../backends/kafka/settings.ts";
import type { StandaloneSettings } from "../backends/standalone/settings.ts";
import { eventOptionsSchema } from "../ingest/index.ts";

function sourceOf({ topic, from, spread, ...options }: Config["sources"][number]): SourceSettings {
  checked(eventOptionsSchema, options, `source ${topic}`);
  return { topic, from, spread, options };
}

export function clusterSettingsOf(config: Config): ClusterSettings {
  const { kafkaCa: caFile, kafkaCert: certFile, kafkaKey: keyFile } = config;
  const { kafkaSasl: mechanism, kafkaUsername: username, kafkaPassword: password } = config;
  return {
    brokers: config.kafka,
    name: config.clusterName,
    partitions: config.partitions,
    replication: config.replication,
    tls: config.kafkaTls || caFile || certFile ? { caFile, certFile, keyFile } : undefined,
    sasl: mechanism && username && password ? { mechanism, username, password } : undefined,
    peerHost: config.host,
    peerPort: config.peerPort,
    advertise: config.advertise,
    sessionTimeoutMs: config.sessionTimeout,
    deltaRetentionMs: config.deltaRetention,
    catchUpMs: config.catchUp,
    limits: { ...config, maxEventsHeld: config.maxEventsHeld ?? Infinity, maxFutureMs: config.maxFuture },
    sources: config.sources.map(sourceOf),
  };
}

export function standaloneSettingsOf(config: Config): StandaloneSettings {
  const { maxEventsHeld = Infinity, deltaRetention: deltaRetentionMs, catchUp: catchUpMs } = config;
  return { ...config, maxEventsHeld, deltaRetentionMs, catchUpMs };
}

export async function createBackend(config: Config, logger: Logger): Promise<Backend> {
  if (config.kafka.length > 0) {
    const { createClusterBackend } = await import("../backends/kafka/index.ts");
    return createClusterBackend(clusterSettingsOf(config), logger);
  }
  const { createStandaloneBackend } = await import("../backends/standalone/index.ts");
  return createStandaloneBackend(standaloneSettingsOf(config), logger);
}
