/**
 * The backend of a node of a cluster. Every call first reads the catalog to its end, so it sees what any node has
 * acknowledged. docs/cluster.md has the whole picture.
 */
import { setMaxListeners } from "node:events";
import pTimeout from "p-timeout";
import type { Logger } from "pino";
import { z } from "zod";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "../../../runtime/events.ts";
import type { RowChange, TableContent } from "../../../runtime/tables/index.ts";
import { Problem } from "../../errors/problem.ts";
import type {
  Backend,
  CurrentMatches,
  CurrentPattern,
  DeltaPage,
  MeasuredPattern,
  MemoryUse,
  PatternInfo,
  PatternVersion,
  Position,
  Precondition,
  Published,
  PublishOptions,
  PutOptions,
  ReadableTables,
  ScoredEvent,
  SourceState,
  Watcher,
} from "../backend.ts";
import { notInCluster, patternNotFound, tableInUse } from "../refusals.ts";
import { Watchers } from "../watchers.ts";
import { Brokers } from "./broker/brokers.ts";
import { connect } from "./connect.ts";
import { currentOf, describe, measure } from "./describe.ts";
import { ClusterNode } from "./node.ts";
import { NodeCapacity } from "./owner/capacity.ts";
import type { Entry } from "./records.ts";
import type { ClusterSettings } from "./settings.ts";

const closingMs = 5000;

const refuse = (what: string) => (): Promise<never> => Promise.reject(notInCluster(what));

class ClusterBackend implements Backend {
  readonly readAlerts = refuse("Searching alerts");
  readonly findAlert = refuse("Looking up an alert");
  readonly readEvents = refuse("Searching events");
  readonly seenTypes = refuse("Listing the types seen");
  readonly keptEvents = refuse("A backtest on the kept events");

  private readonly brokers: Brokers;
  private readonly ending = new AbortController();
  private readonly watchers = new Watchers();
  private readonly capacity: NodeCapacity;
  private starting = "The node is joining its cluster.";
  private opened: ClusterNode | undefined;
  private joined = false;

  constructor(
    private readonly settings: ClusterSettings,
    private readonly logger: Logger,
  ) {
    this.brokers = new Brokers(settings);
    this.capacity = new NodeCapacity(settings.limits);
    setMaxListeners(0, this.ending.signal);
  }

  get unready(): string | undefined {
    return this.joined ? this.opened?.unready : this.starting;
  }

  async start(): Promise<void> {
    const { settings, logger, brokers, watchers, capacity } = this;
    const { signal } = this.ending;
    const topics = await connect(brokers, settings, logger, signal);
    const onWait = (reason: string): void => {
      if (reason !== this.starting) logger.warn(reason);
      this.starting = reason;
    };
    this.opened = await ClusterNode.open({ settings, logger, brokers, topics, watchers, capacity, signal }, onWait);
    if (signal.aborted) return this.opened.close();
    await this.opened.join();
    this.joined = true;
  }

  async close(): Promise<void> {
    const closing = this.opened?.close() ?? Promise.resolve();
    await pTimeout(closing, { milliseconds: closingMs }).catch(() => undefined);
    this.ending.abort();
    this.brokers.close();
    await closing;
  }

  sources(): SourceState[] {
    return (
      this.opened?.sources.states() ?? this.settings.sources.map(({ topic }) => ({ topic, stuck: null, since: null }))
    );
  }

  memory(): MemoryUse {
    return this.capacity.memory;
  }

  noteRefusedWrite(): void {
    this.opened?.deadlines.noteOutage();
  }

  async putPattern(
    name: string,
    pattern: CompiledPattern,
    options: PutOptions = {},
  ): Promise<{ created: boolean; info: PatternInfo }> {
    const { retention, catalog } = this.node;
    await retention.refresh();
    const shortfall = retention.shortfall(pattern);
    if (shortfall) throw new Problem(409, "retention_too_short", shortfall);
    const created = await catalog.put(name, pattern, options, this.settings.limits.maxPatterns);
    return { created, info: await this.getPattern(name) };
  }

  async deletePattern(name: string, precondition?: Precondition): Promise<void> {
    await this.node.catalog.delete(name, precondition);
    await this.node.announcer.announce();
  }

  async getPattern(name: string): Promise<PatternInfo> {
    await this.node.announcer.synchronise();
    const [info] = await describe(this.node, [this.node.catalog.require(name)]);
    if (!info) throw patternNotFound(name);
    return info;
  }

  async versions(name: string): Promise<PatternVersion[]> {
    await this.node.catalog.catchUp();
    return this.node.catalog.versions(name);
  }

  async listPatterns(): Promise<PatternInfo[]> {
    await this.node.announcer.synchronise();
    return describe(this.node, this.node.catalog.sorted());
  }

  async currentPatterns(): Promise<CurrentPattern[]> {
    const { node } = this;
    await Promise.all([node.catalog.catchUp(), node.deltas.catchUp()]);
    return node.catalog.sorted().map((pattern) => currentOf(node, pattern));
  }

  async measurePatterns(): Promise<MeasuredPattern[]> {
    const { node } = this;
    await Promise.all([node.catalog.catchUp(), node.deltas.catchUp()]);
    return measure(node, node.catalog.sorted());
  }

  async tables(): Promise<ReadableTables> {
    await this.node.tables.catchUp();
    return this.node.tables.current;
  }

  putTable(name: string, content: TableContent): Promise<{ created: boolean }> {
    return this.changeTables(async ({ tables }) => ({ created: await tables.put(name, content) }));
  }

  changeRow(table: string, row: RowChange): Promise<{ existed: boolean }> {
    return this.changeTables(async ({ tables }) => ({ existed: await tables.changeRow(table, row) }));
  }

  deleteTable(name: string): Promise<void> {
    return this.changeTables(async ({ catalog, tables }) => {
      await Promise.all([catalog.catchUp(), tables.catchUp()]);
      tables.current.existing(name);
      const users = catalog.sorted().flatMap((pattern) => (pattern.compiled.tables.includes(name) ? pattern.name : []));
      if (users.length > 0) throw tableInUse(name, users);
      await tables.delete(name);
    });
  }

  async publish(events: readonly IdentifiedEvent[], options: PublishOptions): Promise<Published> {
    return this.node.gateway.publish(events, options);
  }

  async findEvent(event: EventRef): Promise<ScoredEvent | undefined> {
    return this.node.eventQueries.find(event);
  }

  async retract(event: EventRef): Promise<{ retracted: number; late: number }> {
    const receipts = await this.node.gateway.retract(event);
    const any = (key: "retracted" | "late"): number => Number(receipts.some(({ retraction }) => retraction?.[key]));
    return { retracted: any("retracted"), late: any("late") };
  }

  async moveClock(ts: number, patterns?: readonly string[]): Promise<Record<string, number>> {
    const receipts = await this.node.gateway.moveClock(ts, patterns);
    return Object.fromEntries(receipts.flatMap(({ clocks }) => clocks ?? []).sort((a, b) => a[1] - b[1]));
  }

  async position(name: string): Promise<Position> {
    const { version, cursor, stats } = await this.getPattern(name);
    return { version, cursor, clock: stats.clock };
  }

  async readDeltas(name: string, after: string | undefined, limit: number, maxBytes: number): Promise<DeltaPage> {
    return this.node.deltas.reader.page(await this.readable(name), after, limit, maxBytes);
  }

  async rewind(name: string, count: number): Promise<string> {
    return this.node.deltas.reader.rewind(await this.readable(name), count);
  }

  async lag(name: string, cursor: string): Promise<number> {
    const { catalog, deltas } = this.node;
    return deltas.reader.lag(catalog.require(name).entry, cursor);
  }

  watch(name: string, watcher: Watcher): () => void {
    return this.watchers.add(name, watcher);
  }

  watchPatterns(onChange: () => void): () => void {
    return this.watchers.addForPatterns(onChange);
  }

  async matches(name: string, signal: AbortSignal): Promise<CurrentMatches> {
    const { announcer, catalog, queries } = this.node;
    await announcer.synchronise();
    return queries.matches(catalog.require(name).entry, signal);
  }

  async count(name: string, signal: AbortSignal): Promise<number> {
    const { announcer, catalog, queries } = this.node;
    await announcer.synchronise();
    return queries.count(catalog.require(name).name, signal);
  }

  async recall(key: string): Promise<string | undefined> {
    await this.node.registers.catchUp();
    return this.node.registers.get(`memo/${key}`, z.string());
  }

  /** Of two nodes that replace the same value at once, the first to write is heard. */
  async remember(key: string, value: string): Promise<void> {
    await this.node.registers.set(`memo/${key}`, value);
  }

  leads(job: string): boolean {
    return this.opened?.leads(job) ?? false;
  }

  private get node(): ClusterNode {
    if (this.opened && !this.opened.topicChange) return this.opened;
    throw new Problem(503, "not_ready", this.opened?.topicChange ?? this.starting);
  }

  /** The pattern, once the tail has every delta that any node has acknowledged. */
  private async readable(name: string): Promise<Entry> {
    const { catalog, deltas } = this.node;
    await Promise.all([catalog.catchUp(), deltas.catchUp()]);
    return catalog.require(name).entry;
  }

  /** Resolves once the change has its place in every partition, before any later event. */
  private async changeTables<T>(change: (node: ClusterNode) => Promise<T>): Promise<T> {
    const outcome = await change(this.node);
    await this.node.announcer.announce();
    return outcome;
  }
}

export function createClusterBackend(settings: ClusterSettings, logger: Logger): Backend {
  return new ClusterBackend(settings, logger);
}
