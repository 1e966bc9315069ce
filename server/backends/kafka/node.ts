/** Puts the parts of one node of a cluster together, and takes them apart again. */
import type { Logger } from "pino";
import { z } from "zod";
import { ConfigError } from "../../../config/problems.ts";
import type { Watchers } from "../watchers.ts";
import type { Brokers } from "./broker/brokers.ts";
import { isCausedBy, isRefusal, reasonOf } from "./broker/errors.ts";
import { Group } from "./broker/group.ts";
import { identityOf, type Topics } from "./broker/topics.ts";
import { peerSecretOf } from "./catalog/identity.ts";
import { Catalog } from "./catalog/patterns.ts";
import { Registers } from "./catalog/registers.ts";
import { upgrade } from "./catalog/upgrade.ts";
import { DeadLetters } from "./dead-letters.ts";
import { ClusterDeadlines } from "./deadlines.ts";
import { Deltas } from "./deltas/deltas.ts";
import { Announcer } from "./gateway/announcer.ts";
import { Gateway } from "./gateway/gateway.ts";
import { hashOf } from "./hash.ts";
import type { NodeCapacity } from "./owner/capacity.ts";
import { Checkpoints } from "./owner/checkpoints.ts";
import { OwnedPartitions } from "./owner/owned-partitions.ts";
import { PeerRequestHandler } from "./owner/peer-request-handler.ts";
import { EventQueries } from "./peers/event-queries.ts";
import { Owners } from "./peers/owners.ts";
import { PatternQueries } from "./peers/pattern-queries.ts";
import { capacitySchema, questionSchema, toAllOwners } from "./peers/questions.ts";
import { PeerTransport } from "./peers/transport.ts";
import { Retention } from "./retention.ts";
import type { ClusterSettings } from "./settings.ts";
import { Sources } from "./sources/sources.ts";
import { ClusterTables } from "./tables/cluster-tables.ts";
import { repeat, Waiters } from "./waiting.ts";

export interface NodeContext {
  readonly settings: ClusterSettings;
  readonly logger: Logger;
  readonly brokers: Brokers;
  readonly topics: Topics;
  readonly watchers: Watchers;
  readonly capacity: NodeCapacity;
  /** Ends every loop of the node. */
  readonly signal: AbortSignal;
}

const questionsSchema = z.array(questionSchema);
const announceEveryMs = 200;
const inspectEveryMs = 5000;
const freeTablesEveryMs = 1000;
/** How long a request waits for an owner, besides the time that the group takes to replace a silent one. */
const loadingMs = 20_000;

const groupIdOf = ({ name }: ClusterSettings): string => `${name}.owners`;

export class ClusterNode {
  readonly catalog: Catalog;
  readonly deltas: Deltas;
  readonly deadlines: ClusterDeadlines;
  readonly announcer: Announcer;
  readonly gateway: Gateway;
  readonly queries: PatternQueries;
  readonly eventQueries: EventQueries;
  readonly retention: Retention;
  readonly sources: Sources;
  /** Set once the topics turn out to be others than those that this node has read. */
  topicChange: string | undefined;
  private readonly owned: OwnedPartitions;
  private readonly handler: PeerRequestHandler;
  private readonly group: Group;
  private readonly assigned = new Waiters();
  private joined = false;
  private wasReady = true;
  private groupFailure: unknown;

  private constructor(
    private readonly context: NodeContext,
    readonly registers: Registers,
    readonly tables: ClusterTables,
    private readonly transport: PeerTransport,
    address: string,
  ) {
    const { settings, logger, brokers, topics, signal, watchers, capacity } = context;
    const { events } = topics;
    const catalog = new Catalog(registers, tables, topics.deltas.log, events.partitions);
    const checkpoints = new Checkpoints(topics, registers);
    const deltas = new Deltas(topics.deltas, checkpoints.tails(), signal, watchers);
    const deadLetters = new DeadLetters(topics.deadLetters, logger);
    const owners = new Owners({
      owners: () => this.group.owners(),
      call: (to, questions, abort) =>
        to === address ? this.handler.reply(questions, abort) : transport.call(to, questions, abort),
      timeoutMs: 2 * settings.sessionTimeoutMs + loadingMs,
      closed: signal,
    });
    const health = {
      isWell: () => catalog.routing.patterns.size === 0 || (this.group.fresh && this.unready === undefined),
      askAllOwners: () => owners.ask(toAllOwners(events.partitions, { kind: "capacity" }), capacitySchema),
    };
    const deadlines = new ClusterDeadlines(settings.catchUpMs, registers, health, signal);
    const announcer = new Announcer(events, catalog, tables, () => deadlines.paused);
    const eventQueries = new EventQueries(events, owners);
    const gateway = new Gateway(
      events,
      { catalog, announcer, owners, eventQueries, deadlines },
      settings.limits.maxPendingBytes,
    );
    this.catalog = catalog;
    this.deltas = deltas;
    this.deadlines = deadlines;
    this.announcer = announcer;
    this.gateway = gateway;
    this.queries = new PatternQueries(events, owners, deltas);
    this.eventQueries = eventQueries;
    this.retention = new Retention(brokers, events.log.topic);

    const onLoss = (): void => announcer.announceAgain();
    const services = { topics, catalog, tables, deltas, deadlines, checkpoints, deadLetters, logger, onLoss };
    this.owned = new OwnedPartitions(services, signal, () => this.retention.checkpointAgeMs);
    this.handler = new PeerRequestHandler(this.owned, capacity);
    transport.serve((body, abort) => this.handler.reply(questionsSchema.parse(body), abort));
    this.group = new Group(brokers, {
      groupId: groupIdOf(settings),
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
      if (previous?.definition && (!definition || generation !== previous.generation)) watchers.notifyDeleted(name);
      watchers.notifyPatterns();
    });
    const every = (everyMs: number, step: () => Promise<unknown>): void =>
      void repeat(step, { everyMs, signal, onError: (err) => logger.debug({ err }, "The broker did not answer") });
    every(announceEveryMs, () => announcer.announce());
    every(announceEveryMs, async () => this.checkHealth());
    every(inspectEveryMs, () => this.inspectTopics());
    every(freeTablesEveryMs, () => tables.dropBefore(checkpoints.oldestTableRevision, this.leads("tables")));
  }

  /**
   * Reads the catalog and the tables, and listens for the other nodes. `onWait` is told why that takes long.
   * The caller must `close` the result.
   */
  static async open(context: NodeContext, onWait: (reason: string) => void): Promise<ClusterNode> {
    const { settings, brokers, topics, capacity, signal } = context;
    const registers = new Registers(topics.catalog, signal);
    await registers.start();
    const tablesTopicId = await upgrade({
      brokers,
      registers,
      topics,
      groupId: groupIdOf(settings),
      signal,
      onWait: (older) =>
        onWait(`The node starts once these nodes of an earlier release have stopped: ${older.join(", ")}.`),
    });
    const transport = new PeerTransport(await peerSecretOf(registers, topics, tablesTopicId));
    const tables = new ClusterTables(topics.tables, signal, settings.limits.maxTableBytes, () =>
      capacity.requireMemory(),
    );
    await tables.load();
    return new ClusterNode(context, registers, tables, transport, await transport.listen(settings));
  }

  get partitions(): number {
    return this.context.topics.events.partitions;
  }

  get unready(): string | undefined {
    const failure = [this.registers, this.deltas, this.tables, this.owned].find(({ follower }) => follower.failure);
    return this.topicChange ?? (failure && `Kafka is not available: ${reasonOf(failure.follower.failure)}`);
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
    const sorted = partitions.toSorted((a, b) => a - b);
    this.context.logger.info({ address, partitions: sorted }, "This node owns partitions");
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

  private checkHealth(): void {
    this.deadlines.checkHealth();
    const { unready } = this;
    if (this.wasReady === (unready === undefined)) return;
    this.wasReady = unready === undefined;
    if (unready) this.context.logger.warn({ reason: unready }, "This node is not ready");
    else this.context.logger.info("This node is ready again");
  }

  private async inspectTopics(): Promise<void> {
    const { brokers, topics, logger } = this.context;
    for (const { id, partitions, log } of [topics.catalog, topics.events, topics.deltas, topics.tables]) {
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
