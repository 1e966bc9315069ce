/** What the first node of a cluster fixes for good: which topics hold its state, and the secret between its nodes. */
import { randomBytes } from "node:crypto";
import { z } from "zod";
import { ConfigError } from "../../../../config/problems.ts";
import type { Topics } from "../broker/topics.ts";
import type { Registers } from "./registers.ts";

const register = "cluster";
const identitySchema = z.object({ secret: z.string(), partitions: z.number(), topicIds: z.array(z.string()) });

/** Throws unless the topics are those that the cluster began with: offsets and the places of keys depend on them. */
export async function peerSecretOf(registers: Registers, topics: Topics, tablesTopicId: string): Promise<Buffer> {
  const { events, checkpoints, deltas, tables } = topics;
  const partitioned = [events, checkpoints, deltas];
  const ours = {
    secret: randomBytes(32).toString("hex"),
    partitions: events.partitions,
    topicIds: partitioned.map(({ id }) => id),
  };
  if (registers.revision(register) === 0) await registers.set(register, ours);
  const { secret, partitions, topicIds } = registers.get(register, identitySchema) ?? ours;
  const changed = partitioned.find((topic, at) => topic.id !== topicIds[at] || topic.partitions !== partitions);
  if (!changed && tables.id === tablesTopicId) return Buffer.from(secret, "hex");
  const what = changed
    ? `${changed.log.topic} is not the topic of ${partitions} partitions`
    : `${tables.log.topic} is not the topic`;
  throw new ConfigError(
    `${what} that this cluster began with. ` +
      "To begin again, choose another --cluster-name, or delete all of the cluster's topics.",
  );
}
