/** Puts the parts of one node of a cluster together, and takes them apart again. */
import type { Logger } from "pino";
import { z } from "zod";
import { ConfigError } from "../../../config/problems.ts";
import type { Watcher } from "../backend.ts";
import type { Brokers } from "./broker/brokers.ts";
import { isCausedBy, isRefusal, reasonOf } from "./broker/errors.ts";
import { Group } from "./broker/group.ts";
import { identityOf, type Topics } from "./broker/topics.ts";
import { peerSecretOf } from "./catalog/identity.ts";
import { Catalog } from "./catalog/patterns.ts";
import { Registers } from "./catalog/registers.ts";
import { DeadLetters } from "./dead-letters.ts";
import { Deltas } from "./deltas/deltas.ts";
import { Gateway } from "./gateway/gateway.ts";
import { hashOf } from "./hash.ts";
import { capacityCheckOf } from "./owner/capacity.ts";
import { Checkpoints } from "./owner/checkpoints.ts";
import { OwnedPartitions } from "./owner/owned-partitions.ts";
import { PeerRequestHandler } from "./owner/peer-request-handler.ts";
import { Owners } from "./peers/owners.ts";
import { PatternQueries } from "./peers/pattern-queries.ts";
import { questionSchema } from "./peers/questions.ts";
import { PeerTransport } from "./peers/transport.ts";
import { Retention } from "./retention.ts";
import type { ClusterSettings } from "./settings.ts";
import { Sources } from "./sources/sources.ts";
import { repeat, Waiters } from "./waiting.ts";

export interface NodeContext {
  readonly settings: ClusterSettings;
  readonly logger: Logger;
  readonly brokers: Brokers;
  readonly topics: Topics;
  /** Ends every loop of the node. */
  readonly signal: AbortSignal;
  readonly watchersOf: (pattern: string) => Iterable<Watcher>;
}

const questionsSchema = z.array(questionSchema);
const announceEveryMs = 200;
const inspectEveryMs = 5000;
/** How long a request waits for an owner, besides the time that the group takes to replace a silent one. */
const loadingMs = 20_000;

export class ClusterNode {
  readonly catalog: Catalog;
  readonly deltas: Deltas;
  readonly gateway: Gateway;
  readonly queries: PatternQueries;
  readonly retention: Retention;
  /** Set once the topics turn out to be others than those that this node has read. */
  topicChange: string | undefined;
  private readonly owned: OwnedPartitions;
  private readonly handler: PeerRequestHandler;
  private readonly group: Group;
  private readonly sources: Sources;
  private readonly assigned = new Waiters();
  private joined = false;
  private wasReady = true;
  private groupFailure: unknown;

  private constructor(
    private readonly context: NodeContext,
    readonly registers: Registers,
    private readonly transport: PeerTransport,
    address: string,
  ) {
    const { settings, logger, brokers, topics, signal, watchersOf } = context;
    const { events } = topics;
    const catalog = new Catalog(registers, topics.deltas.log, events.partitions);
    const checkpoints = new Checkpoints(topics, registers);
    const deltas = new Deltas(topics.deltas, checkpoints.tails(), signal, watchersOf);
    const deadLetters = new DeadLetters(topics.deadLetters, logger);
    const owners = new Owners({
      owners: () => this.group.owners(),
      call: (to, questions, abort) =>
        to === address ? this.handler.reply(questions, abort) : transport.call(to, questions, abort),
      timeoutMs: 2 * settings.sessionTimeoutMs + loadingMs,
      closed: signal,
    });
    const gateway = new Gateway(events, catalog, owners, settings.limits.maxPendingBytes);
    this.catalog = catalog;
    this.deltas = deltas;
    this.gateway = gateway;
    this.queries = new PatternQueries(events.log, owners, deltas);
    this.retention = new Retention(brokers, events.log.topic);

    const services = {
      topics,
      catalog,
      deltas,
      checkpoints,
      deadLetters,
      logger,
      onLoss: () => gateway.announceAgain(),
    };
    this.owned = new OwnedPartitions(services, signal, () => this.retention.checkpointAgeMs);
    this.handler = new PeerRequestHandler(this.owned, capacityCheckOf(settings.limits));
    transport.serve((body, abort) => this.handler.reply(questionsSchema.parse(body), abort));
    this.group = new Group(brokers, {
      groupId: `${settings.name}.owners`,
      topic: events.log.topic,
      sessionTimeoutMs: settings.sessionTimeoutMs,
      address,
      onAssigned: (partitions) => this.onAssigned(address, partitions),
      onError: (error) => this.onGroupError(error),
    });
    // As JSON, an event can be several times as long as it was sent: 1e20 has 21 digits.
    const maxEventBytes = Math.min(settings.limits.maxEventBytes, Math.floor(gateway.maxEventBytes / 6));
    const limits = { ...settings.limits, maxEventBytes };
    const sourceServices = { brokers, registers, limits, logger, leads: (job: string) => this.leads(job) };
    this.sources = new Sources(settings.sources, sourceServices, { catalog, gateway, deadLetters });

    catalog.onChange(({ name, definition, generation }, previous) => {
      if (!previous?.definition || (definition && generation === previous.generation)) return;
      for (const watcher of [...watchersOf(name)]) watcher.onDeleted();
    });
    const onError = (err: unknown): void => logger.debug({ err }, "The broker did not answer");
    void repeat(() => gateway.announce(), { everyMs: announceEveryMs, signal, onError });
    void repeat(async () => this.logReadiness(), { everyMs: announceEveryMs, signal, onError });
    void repeat(() => this.inspectTopics(), { everyMs: inspectEveryMs, signal, onError });
  }

  /** Reads the catalog, and listens for the other nodes. The caller must `close` the result. */
  static async open(context: NodeContext): Promise<ClusterNode> {
    const registers = new Registers(context.topics.catalog, context.signal);
    await registers.start();
    const transport = new PeerTransport(await peerSecretOf(registers, context.topics));
    return new ClusterNode(context, registers, transport, await transport.listen(context.settings));
  }

  get partitions(): number {
    return this.context.topics.events.partitions;
  }

  get unready(): string | undefined {
    const failure = this.registers.follower.failure ?? this.deltas.follower.failure ?? this.owned.follower.failure;
    return this.topicChange ?? (failure === undefined ? undefined : `Kafka is not available: ${reasonOf(failure)}`);
  }

  /** Resolves once the group has taken this node in. */
  async join(): Promise<void> {
    const { sessionTimeoutMs } = this.context.settings;
    this.group.join();
    await this.assigned.until(() => this.joined || isRefusal(this.groupFailure), 2 * sessionTimeoutMs + loadingMs);
    if (this.joined) return this.sources.pin();
    const advice = isCausedBy(this.groupFailure, /^INVALID_SESSION_TIMEOUT$/) ? " Change --session-timeout." : "";
    throw new ConfigError(`Cannot join the consumer group: ${reasonOf(this.groupFailure ?? "no answer")}${advice}`);
  }

  leads(job: string): boolean {
    return this.group.fresh && this.owned.has(hashOf(job) % this.partitions);
  }

  async close(): Promise<void> {
    await Promise.all([this.sources.close(), this.gateway.drain()]);
    await this.group.leave();
    this.handler.close();
    this.transport.close();
  }

  private onAssigned(address: string, partitions: readonly number[]): void {
    this.context.logger.info(
      { address, partitions: partitions.toSorted((a, b) => a - b) },
      "This node owns partitions",
    );
    if (!this.topicChange) this.owned.assign(partitions);
    this.joined = true;
    this.groupFailure = undefined;
    this.assigned.changed();
  }

  private onGroupError(error: unknown): void {
    if (this.joined && !this.groupFailure)
      this.context.logger.warn({ reason: reasonOf(error) }, "This node is out of its group");
    this.groupFailure = error;
    this.assigned.changed();
  }

  private logReadiness(): void {
    const { unready } = this;
    if (this.wasReady === (unready === undefined)) return;
    this.wasReady = unready === undefined;
    if (unready) this.context.logger.warn({ reason: unready }, "This node is not ready");
    else this.context.logger.info("This node is ready again");
  }

  private async inspectTopics(): Promise<void> {
    const { brokers, topics, logger } = this.context;
    for (const { id, partitions, log } of [topics.catalog, topics.events, topics.deltas]) {
      const found = await identityOf(brokers, log.topic);
      if (this.topicChange || (found.id === id && found.partitions === partitions)) continue;
      this.topicChange = `The topic ${log.topic} was made anew or given more partitions while this node ran. Restart the node.`;
      logger.error(this.topicChange);
      this.owned.assign([]);
      await this.group.leave();
    }
    await this.retention.refresh();
  }
}
