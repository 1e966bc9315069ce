/**
 * This node's membership of the consumer group that shares out the partitions, and the addresses of the other owners.
 * The consumer only joins and sends heartbeats. Nothing relies on a partition having one owner at a time.
 */
import { Consumer, type GroupMember, type GroupPartitionsAssigner } from "@platformatic/kafka";
import pTimeout from "p-timeout";
import { pause, repeat, shared } from "../waiting.ts";
import { assign } from "./assign.ts";
import type { Brokers } from "./brokers.ts";
import { destroy } from "./connections.ts";

export interface Membership {
  readonly groupId: string;
  readonly topic: string;
  readonly sessionTimeoutMs: number;
  /** Travels as the member's client id, which is how the others learn it. */
  readonly address: string;
  readonly onAssigned: (partitions: readonly number[]) => void;
  readonly onError: (error: unknown) => void;
}

/** A broker makes a member's id of its client id and a UUID. */
const addressOf = (memberId: string): string => memberId.replace(/-[\da-f-]{36}$/, "");

export async function membersOf(brokers: Brokers, groupId: string): Promise<GroupMember[]> {
  const groups = await brokers.administer((admin) => admin.describeGroups({ groups: [groupId] }));
  return [...(groups.get(groupId)?.members.values() ?? [])];
}

export class Group {
  private readonly left = new AbortController();
  private running: Promise<void> | undefined;
  /** When the group last confirmed this node's partitions. */
  private confirmedAt = 0;

  /** The address of each partition's owner. Empty while the group rebalances. */
  readonly owners = shared(async (): Promise<Map<number, string>> => {
    const { groupId, topic } = this.membership;
    const members = await membersOf(this.brokers, groupId);
    return new Map(
      members.flatMap(
        ({ assignments, clientId }) =>
          assignments?.get(topic)?.partitions.map((partition) => [partition, clientId]) ?? [],
      ),
    );
  });

  constructor(
    private readonly brokers: Brokers,
    private readonly membership: Membership,
  ) {}

  /** False once the others may have taken this node for dead. */
  get fresh(): boolean {
    return Date.now() - this.confirmedAt < this.membership.sessionTimeoutMs;
  }

  join(): void {
    const options = { everyMs: 500, signal: this.left.signal, onError: this.membership.onError };
    this.running = repeat(() => this.beMember(), options);
  }

  /** Tells the group, so that the others need not wait for the session to end. */
  async leave(): Promise<void> {
    this.left.abort();
    await this.running;
  }

  /** One consumer's life. The library never looks for a group's coordinator twice, so any failure needs a new one. */
  private async beMember(): Promise<void> {
    const { groupId, topic, address, sessionTimeoutMs, onAssigned } = this.membership;
    const partitionAssigner: GroupPartitionsAssigner = (_self, members, _topics, metadata) =>
      [...assign(metadata.topics.get(topic)?.partitionsCount ?? 0, [...members.keys()], addressOf)].map(
        ([memberId, partitions]) => ({
          memberId,
          assignments: new Map([[topic, { topic, partitions }]]),
        }),
      );
    const consumer = new Consumer({
      ...(await this.brokers.optionsThatWork()),
      clientId: address,
      groupId,
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout: sessionTimeoutMs,
      heartbeatInterval: Math.min(500, Math.floor(sessionTimeoutMs / 3)),
      partitionAssigner,
    });
    let failure: unknown;
    const began = Date.now();
    consumer.on("error", (error) => (failure = error));
    consumer.on("consumer:heartbeat:error", ({ error }) => (failure = error));
    consumer.on("consumer:heartbeat:end", () => (this.confirmedAt = Date.now()));
    consumer.on("consumer:group:join", ({ assignments }) => {
      this.confirmedAt = Date.now();
      onAssigned(assignments?.flatMap(({ partitions }) => partitions) ?? []);
    });
    consumer.topics.track(topic);
    consumer.joinGroup({}).catch((error: unknown) => (failure = error));

    // Joining takes a session's time at most. The consumer itself would wait for ever on a broker that hangs.
    while (!this.left.signal.aborted && !failure) {
      if (Date.now() - Math.max(began, this.confirmedAt) > 1.5 * sessionTimeoutMs)
        failure = new Error("the group's coordinator is silent");
      await pause(100, this.left.signal);
    }
    consumer.removeAllListeners("consumer:group:join");
    await pTimeout(consumer.close(), { milliseconds: 2000 }).catch(() => destroy(consumer.connections));
    if (failure) throw failure;
  }
}
