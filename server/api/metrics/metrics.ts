/** Prometheus metrics. A request costs a few additions and one observation. The rest is read at each scrape. */
import { Counter, collectDefaultMetrics, Histogram, Registry } from "prom-client";
import type { Backend, Published } from "../../backends/backend.ts";
import type { Quota } from "../../capacity/quota.ts";
import type { Problem } from "../../errors/problem.ts";
import { ifRefused } from "../failures.ts";
import {
  backendSeries,
  type PatternCursor,
  patternSeries,
  readerSeries,
  type Series,
  single,
  textOf,
} from "./state.ts";

type Quotas = Readonly<Record<"connections" | "subscriptions" | "pulls" | "incoming", Quota>>;

export interface WebhookState {
  readonly hook: { readonly pattern: string; readonly name: string };
  readonly disabled: boolean;
  cursors(): readonly PatternCursor[];
}

let processRegistry: Registry | undefined;

/** Its monitors cannot be stopped, so all servers of a process share one. */
function processMetrics(): Registry {
  if (processRegistry === undefined) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry, eventLoopMonitoringPrecision: 20 });
  }
  return processRegistry;
}

/** Most scores are complete, and end so. */
function isIncomplete(score: string): boolean {
  return !score.endsWith('"incomplete":[]}') && JSON.parse(score).incomplete.length > 0;
}

export class Metrics {
  static readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  /** Set by whoever serves them. */
  subscribers: () => readonly PatternCursor[] = () => [];
  webhooks: readonly WebhookState[] = [];
  private readonly process = processMetrics();
  private readonly registry = new Registry();
  private accepted = 0;
  private duplicates = 0;
  private scores = 0;
  private incompleteScores = 0;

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
  published({ accepted, duplicates, scores }: Published, began: number): void {
    this.accepted += accepted;
    this.duplicates += duplicates;
    if (scores) {
      this.scores += accepted + duplicates;
      for (const score of scores) if (score !== undefined && isIncomplete(score)) this.incompleteScores++;
    }
    this.latency.observe((performance.now() - began) / 1000);
  }

  refused({ code }: Problem): void {
    this.refusals.inc({ code });
  }

  async render(): Promise<string> {
    const { backend, webhooks } = this;
    const { connections, pulls, incoming } = this.quotas;
    // A scrape matters most when the backend is in trouble, so a refusal only leaves its part out.
    const patterns = await backend.measurePatterns().catch(ifRefused([]));
    const series: Series[] = [
      ...(await backendSeries(backend)),
      single("accepted_events_total", "Events accepted by this process.", this.accepted),
      single("duplicate_events_total", "Events ignored by this process as repeats.", this.duplicates),
      single("scores_total", "Scores that this process returned to senders.", this.scores),
      single(
        "incomplete_scores_total",
        "Those of them that some pattern could not give in full.",
        this.incompleteScores,
      ),
      single("connections", "Open connections.", connections.used),
      single("pulls", "Pulls, counts, snapshots, searches and backtests in progress.", pulls.used),
      single("incoming_bytes", "Bytes of requests that are not answered yet.", incoming.used),
      ...(await readerSeries("subscriber", this.subscribers(), patterns, backend)),
      ...(await readerSeries(
        "webhook",
        webhooks.flatMap((webhook) => webhook.cursors()),
        patterns,
        backend,
      )),
      [
        "webhook_disabled",
        "1 once the webhook's receiver has answered 410.",
        webhooks.map(({ hook, disabled }) => [{ pattern: hook.pattern, webhook: hook.name }, Number(disabled)]),
      ],
    ];
    const state = (await textOf(patternSeries(patterns))) + (await textOf(series));
    return state + (await Registry.merge([this.registry, this.process]).metrics());
  }
}
