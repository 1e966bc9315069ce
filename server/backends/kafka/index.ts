/**
 * The backend of a node of a cluster. Every call first reads the catalog to its end, so it sees what any node has
 * acknowledged. docs/cluster.md has the whole picture.
 */
import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import { z } from "zod";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "../../../runtime/events.ts";
import { Problem } from "../../errors/problem.ts";
import type {
  Backend,
  CurrentMatches,
  DeltaPage,
  PatternInfo,
  Position,
  Published,
  PutOptions,
  Watcher,
} from "../backend.ts";
import { patternNotFound } from "../refusals.ts";
import { completed } from "../unfinished.ts";
import { Brokers } from "./broker/brokers.ts";
import type { Registered } from "./catalog/patterns.ts";
import { connect } from "./connect.ts";
import { placementOf } from "./lanes.ts";
import { ClusterNode } from "./node.ts";
import type { Entry } from "./records.ts";
import type { ClusterSettings } from "./settings.ts";
import { within } from "./waiting.ts";

const starting = "The node is joining its cluster.";
const closingMs = 5000;
const lostEventsWarning =
  "The broker deleted events before a node had read them, so this pattern may have missed matches. " +
  "Raise the retention of the events topic. Replacing the pattern clears this warning.";

class ClusterBackend {
  private readonly brokers: Brokers;
  private readonly ending = new AbortController();
  private readonly watchers = new Map<string, Set<Watcher>>();
  private opened: ClusterNode | undefined;
  private joined = false;

  constructor(
    private readonly settings: ClusterSettings,
    private readonly logger: Logger,
  ) {
    this.brokers = new Brokers(settings);
    setMaxListeners(0, this.ending.signal);
  }

  get unready(): string | undefined {
    return this.joined ? this.opened?.unready : starting;
  }

  async start(): Promise<void> {
    const { settings, logger } = this;
    const { signal } = this.ending;
    const topics = await connect(this.brokers, settings, logger, signal);
    const watchersOf = (name: string): Iterable<Watcher> => this.watchers.get(name) ?? [];
    this.opened = await ClusterNode.open({ settings, logger, brokers: this.brokers, topics, signal, watchersOf });
    if (signal.aborted) return this.opened.close();
    await this.opened.join();
    this.joined = true;
  }

  async close(): Promise<void> {
    const closing = this.opened?.close() ?? Promise.resolve();
    await within(closingMs, closing, () => new Error("late")).catch(() => undefined);
    this.ending.abort();
    this.brokers.close();
    await closing;
  }

  async putPattern(
    name: string,
    pattern: CompiledPattern,
    { warm }: PutOptions = {},
  ): Promise<{ created: boolean; info: PatternInfo }> {
    const { retention, catalog } = this.node;
    await retention.refresh();
    const shortfall = retention.shortfall(pattern);
    if (shortfall) throw new Problem(409, "retention_too_short", shortfall);
    const created = await catalog.put(name, pattern, warm, this.settings.limits.maxPatterns);
    return { created, info: await this.getPattern(name) };
  }

  async getPattern(name: string): Promise<PatternInfo> {
    await this.node.gateway.synchronise();
    const [info] = await this.describe([this.node.catalog.require(name)]);
    if (!info) throw patternNotFound(name);
    return info;
  }

  async listPatterns(): Promise<PatternInfo[]> {
    await this.node.gateway.synchronise();
    return this.describe([...this.node.catalog.routing.patterns.values()].sort((a, b) => (a.name < b.name ? -1 : 1)));
  }

  async deletePattern(name: string): Promise<void> {
    await this.node.catalog.delete(name);
    await this.node.gateway.announce();
  }

  async publish(
    events: readonly IdentifiedEvent[],
    options: { bytes: number; returnDeltas: boolean },
  ): Promise<Published> {
    return this.node.gateway.publish(events, options.bytes, options.returnDeltas);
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
    const watchers = this.watchers.get(name) ?? new Set();
    this.watchers.set(name, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.watchers.delete(name);
    };
  }

  async matches(name: string, signal: AbortSignal): Promise<CurrentMatches> {
    const { gateway, catalog, queries } = this.node;
    await gateway.synchronise();
    return queries.matches(catalog.require(name).entry, signal);
  }

  async count(name: string, signal: AbortSignal): Promise<number> {
    const { gateway, catalog, queries } = this.node;
    await gateway.synchronise();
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
    throw new Problem(503, "not_ready", this.opened?.topicChange ?? starting);
  }

  /** The pattern, once the tail has every delta that any node has acknowledged. */
  private async readable(name: string): Promise<Entry> {
    const { catalog, deltas } = this.node;
    await Promise.all([catalog.catchUp(), deltas.catchUp()]);
    return catalog.require(name).entry;
  }

  private async describe(patterns: readonly Registered[]): Promise<PatternInfo[]> {
    if (patterns.length === 0) return [];
    const { queries, deltas, retention, partitions } = this.node;
    const totals = await queries.totals(patterns.map(({ name }) => name));
    await deltas.catchUp();
    return patterns.flatMap(({ name, entry, compiled }) => {
      const { stats, lostEvents, warnings = [] } = totals.get(name) ?? {};
      if (!stats) return [];
      const { definition, plan } = compiled;
      const troubles = [retention.shortfall(compiled) ?? [], lostEvents ? lostEventsWarning : []].flat();
      return {
        name,
        version: entry.version,
        definition,
        plan: { ...plan, cost: [...plan.cost, ...placementOf(compiled, partitions)] },
        warnings: [...compiled.warnings, ...warnings, ...troubles],
        stats,
        cursor: deltas.reader.cursor(entry),
      };
    });
  }
}

export function createClusterBackend(settings: ClusterSettings, logger: Logger): Backend {
  return completed(new ClusterBackend(settings, logger));
}
