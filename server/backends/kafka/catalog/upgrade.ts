/**
 * Takes a cluster from format 1 to format 2. Nothing is rewritten, since a node reads both. The upgrade is one record in
 * the catalog, after which no node of format 1 can start. So a kill leaves it either done or not begun.
 */
import { z } from "zod";
import type { Brokers } from "../broker/brokers.ts";
import { membersOf } from "../broker/group.ts";
import type { Topics } from "../broker/topics.ts";
import { pause, retry } from "../waiting.ts";
import type { Registers } from "./registers.ts";

const register = "format/2";
const upgradeSchema = z.object({ tablesTopicId: z.string() });
const lookAgainMs = 200;

interface Upgrade {
  readonly brokers: Brokers;
  readonly registers: Registers;
  readonly topics: Topics;
  readonly groupId: string;
  readonly signal: AbortSignal;
  /** Is told the addresses of the nodes that must stop first. */
  readonly onWait: (addresses: readonly string[]) => void;
}

/**
 * Must come before any other write of this node. Waits until the nodes of format 1 have stopped: they would keep their
 * partitions, and not be able to read them. Resolves to the id of the cluster's tables topic.
 */
export async function upgrade({ brokers, registers, topics, groupId, signal, onWait }: Upgrade): Promise<string> {
  const isNew = [...registers.names()].length === 0;
  const attempt = async (): Promise<void> => {
    // A node of format 2 joins the group only after the upgrade.
    const older = isNew ? [] : await membersOf(brokers, groupId);
    await registers.catchUp();
    if (registers.revision(register) > 0) return;
    if (older.length === 0) return void (await registers.set(register, { tablesTopicId: topics.tables.id }, 1));
    onWait(older.map(({ clientId }) => clientId).sort());
    await pause(lookAgainMs, signal);
  };
  for (;;) {
    const done = registers.get(register, upgradeSchema);
    if (done) return done.tablesTopicId;
    await retry(attempt, { signal, onError: () => undefined });
  }
}
