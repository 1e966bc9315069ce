/** Puts back on the tests' broker the topics that a release left, each record at its offset. */
import { readFileSync } from "node:fs";
import { inject } from "vitest";
import { loadConfig } from "../../../../config/index.ts";
import { clusterSettingsOf } from "../../../app/create-backend.ts";
import { Appender } from "../broker/appender.ts";
import { Brokers } from "../broker/brokers.ts";
import { Log } from "../broker/log.ts";
import { identityOf } from "../broker/topics.ts";
import { hashOf } from "../hash.ts";
import { kafkaClient } from "./cluster.ts";

interface StoredTopic {
  readonly topic: string;
  readonly id: string;
  readonly partitions: readonly { start: number; records: [key: string | null, value: string | null][] }[];
}

const cursorPrefixOf = (topicId: string): string => `k${hashOf(topicId).toString(36)}-`;

/**
 * The cluster is named `formatN`. A fixture is written once, by its release, and never again.
 * Returns a function that puts the restored topics' ids into a text from that cluster, such as a cursor.
 */
export async function restoreTopics(format: number): Promise<(text: string) => string> {
  const text = readFileSync(new URL(`../fixtures/format-${format}.topics.ndjson`, import.meta.url), "utf8");
  const stored: StoredTopic[] = text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const brokers = new Brokers(clusterSettingsOf(loadConfig({ kafka: inject("kafka") }, {})));
  try {
    // Kafka gives each topic a new id, and the catalog and the cursors name them.
    const newIds = new Map<string, string>();
    for (const { topic, id, partitions } of stored) {
      const policy = /\.(catalog|tables)$/.test(topic) ? "compact" : "delete";
      await kafkaClient().create(topic, partitions.length, { "cleanup.policy": policy, "retention.ms": "-1" });
      const { id: newId } = await identityOf(brokers, topic);
      newIds.set(id, newId).set(cursorPrefixOf(id), cursorPrefixOf(newId));
    }
    const withNewIds = (text: string): string => text.replace(/[\da-f-]{36}|\bk\w+-/g, (id) => newIds.get(id) ?? id);
    for (const { topic, partitions } of stored) {
      const log = new Log(brokers, topic);
      for (const [partition, { start, records }] of partitions.entries()) {
        await new Appender(log, 2 ** 20).append([
          ...Array.from({ length: start }, () => ({ partition, value: null })),
          ...records.map(([key, value]) => ({
            partition,
            key: key ?? undefined,
            value: value === null ? null : Buffer.from(withNewIds(value)),
          })),
        ]);
        if (start > 0) await log.dropBefore(partition, start);
      }
    }
    return withNewIds;
  } finally {
    brokers.close();
  }
}
