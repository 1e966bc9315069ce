/**
 * Prometheus metrics. A request costs two additions and one observation. All that is by pattern is read from the
 * backend at each scrape, so a deleted pattern leaves no series behind.
 */
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { PatternStats } from "../../../runtime/stats.ts";
import type { Backend, Published } from "../../backends/backend.ts";
import type { Quota } from "../../capacity/quota.ts";
import { Problem } from "../../errors/problem.ts";

export interface PatternCursor {
  readonly pattern: string;
  /** Undefined if the reader does not know where it is. */
  readonly cursor: string | undefined;
}

type Quotas = Readonly<Record<"connections" | "subscriptions" | "pulls" | "incoming", Quota>>;
type Sample = readonly [labels: { pattern?: string }, value: number];
type Series = readonly [name: string, help: string, valueOf: (stats: PatternStats) => number | null];

const patternSeries: readonly Series[] = [
  ["events_total", "Events of the pattern's types, late ones included.", (stats) => stats.events],
  ["late_events_total", "Events that the pattern ignored as late.", (stats) => stats.late],
  ["matches_total", "Matches pushed.", (stats) => stats.matches],
  ["withdrawals_total", "Matches withdrawn.", (stats) => stats.withdrawn],
  ["truncations_total", "Changes whose enumeration stopped early.", (stats) => stats.truncated],
  ["busy_seconds_total", "Time spent in the pattern's engine.", (stats) => stats.busyMs / 1000],
  ["events_held", "Events in the pattern's indexes.", (stats) => stats.held],
  ["events_kept", "Events of the pattern's types that are in memory.", (stats) => stats.kept ?? null],
  [
    "clock_seconds",
    "The pattern's clock, as Unix time.",
    (stats) => (stats.clock === null ? null : stats.clock / 1000),
  ],
];

let processRegistry: Registry | undefined;

/** Its monitors cannot be stopped, so all servers of a process share one. */
function processMetrics(): Registry {
  if (processRegistry === undefined) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry, eventLoopMonitoringPrecision: 20 });
  }
  return processRegistry;
}

/** A counter if the name says so, else a gauge. */
function record(registry: Registry, name: string, help: string, samples: readonly Sample[]): void {
  const options = { name: `thetawatch_${name}`, help, labelNames: ["pattern"], registers: [registry] };
  const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
  for (const [labels, value] of samples) metric.inc(labels, value);
}

export class Metrics {
  static readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  private readonly process = processMetrics();
  private readonly registry = new Registry();
  private readonly followers = new Map<string, () => readonly PatternCursor[]>();
  private accepted = 0;
  private duplicates = 0;

  private readonly latency = new Histogram({
    name: "thetawatch_publish_seconds",
    help: "From a request's events having arrived to their being matched and durable.",
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10],
    registers: [this.registry],
  });

  private readonly refusals = new Counter({
    name: "thetawatch_refusals_total",
    help: "Requests and messages answered with an error.",
    labelNames: ["code"],
    registers: [this.registry],
  });

  readonly webhookPosts = new Counter({
    name: "thetawatch_webhook_posts_total",
    help: "Posts to webhooks, delivered or failed.",
    labelNames: ["pattern", "outcome"],
    registers: [this.registry],
  });

  readonly webhookGaps = new Counter({
    name: "thetawatch_webhook_gaps_total",
    help: "Times that a webhook's cursor had expired, so that it went on from the oldest delta kept.",
    labelNames: ["pattern"],
    registers: [this.registry],
  });

  constructor(
    private readonly backend: Backend,
    private readonly quotas: Quotas,
  ) {}

  /** `began` is from `performance.now()`. */
  published({ accepted, duplicates }: Published, began: number): void {
    this.accepted += accepted;
    this.duplicates += duplicates;
    this.latency.observe((performance.now() - began) / 1000);
  }

  refused({ code }: Problem): void {
    this.refusals.inc({ code });
  }

  /** Reports how many readers of this kind each pattern has, and how far the slowest is behind. */
  follow(kind: "subscriber" | "webhook", cursors: () => readonly PatternCursor[]): void {
    this.followers.set(kind, cursors);
  }

  async render(): Promise<string> {
    const scrape = new Registry();
    const single = (name: string, help: string, value: number): void => record(scrape, name, help, [[{}, value]]);
    const { connections, pulls, incoming } = this.quotas;
    single("ready", "1 if the backend can serve requests.", this.backend.unready === undefined ? 1 : 0);
    single("accepted_events_total", "Events accepted by this process.", this.accepted);
    single("duplicate_events_total", "Events ignored by this process as repeats.", this.duplicates);
    single("connections", "Open connections.", connections.used);
    single("pulls", "Pulls, counts, snapshots and backtests in progress.", pulls.used);
    single("incoming_bytes", "Bytes of requests that are not answered yet.", incoming.used);

    const patterns = await this.backend.listPatterns().catch(orElse([]));
    for (const [name, help, read] of patternSeries) {
      const samples = patterns.flatMap(({ name: pattern, stats }): Sample[] => {
        const value = read(stats);
        return value === null ? [] : [[{ pattern }, value]];
      });
      record(scrape, `pattern_${name}`, help, samples);
    }
    const names = patterns.map(({ name }) => name);
    for (const [kind, cursors] of this.followers) await this.recordFollowers(scrape, kind, names, cursors());
    return Registry.merge([scrape, this.registry, this.process]).metrics();
  }

  private async recordFollowers(
    scrape: Registry,
    kind: string,
    patterns: readonly string[],
    readers: readonly PatternCursor[],
  ): Promise<void> {
    const cursorsOf = new Map<string, string[]>(patterns.map((pattern) => [pattern, []]));
    for (const { pattern, cursor } of readers) if (cursor) cursorsOf.get(pattern)?.push(cursor);
    const counts: Sample[] = [];
    const lags: Sample[] = [];
    for (const [pattern, cursors] of cursorsOf) {
      let lag = 0;
      for (const cursor of new Set(cursors))
        lag = Math.max(lag, await this.backend.lag(pattern, cursor).catch(orElse(0)));
      counts.push([{ pattern }, cursors.length]);
      lags.push([{ pattern }, lag]);
    }
    record(scrape, `pattern_${kind}s`, `The pattern's ${kind}s on this node.`, counts);
    record(scrape, `pattern_${kind}_lag`, `Deltas not yet sent to the pattern's slowest ${kind}.`, lags);
  }
}

/** A scrape matters most when the backend is in trouble, so a refusal only leaves its part out. */
function orElse<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (error instanceof Problem) return fallback;
    throw error;
  };
}
