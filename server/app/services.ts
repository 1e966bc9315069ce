import type { Logger } from "pino";
import type { Config } from "../../config/index.ts";
import { ApiKeys } from "../api/access/api-keys.ts";
import { PatternList } from "../api/following/pattern-list.ts";
import { Metrics } from "../api/metrics/metrics.ts";
import type { Backend } from "../backends/backend.ts";
import { Decoding } from "../capacity/decoding.ts";
import { Quota } from "../capacity/quota.ts";
import { Semaphore } from "../capacity/semaphore.ts";
import { Problem } from "../errors/problem.ts";
import type { IngestLimits } from "../ingest/index.ts";

export const starting = new Problem(503, "not_ready", "The server is starting. Try again shortly.");
export const shuttingDown = new Problem(503, "shutting_down", "The server is shutting down. Try again shortly.");

/** What routes, sockets and webhooks share. */
export interface Services {
  readonly backend: Backend;
  readonly config: Config;
  readonly ingestLimits: IngestLimits;
  readonly logger: Logger;
  readonly apiKeys: ApiKeys;
  readonly metrics: Metrics;
  readonly patternList: PatternList;
  readonly connections: Quota;
  readonly subscriptions: Quota;
  readonly pulls: Quota;
  /** Raw bytes, which lie outside the heap. */
  readonly incoming: Quota;
  readonly decoding: Decoding;
  readonly backtests: Semaphore;
  /** The answer to every `/v1` request while the server starts or stops. */
  closed: Problem | undefined;
}

export function createServices(backend: Backend, config: Config, logger: Logger): Services {
  const quotas = {
    connections: new Quota(config.maxConnections, "too_many_connections", "connections", "maxConnections"),
    subscriptions: new Quota(config.maxSubscriptions, "too_many_subscriptions", "subscriptions", "maxSubscriptions"),
    pulls: new Quota(config.maxPulls, "too_many_pulls", "pulls at once", "maxPulls"),
    incoming: new Quota(config.maxIncomingBytes, "overloaded", "bytes of unanswered requests", "maxIncomingBytes"),
  };
  const decoding = new Decoding(config);
  return {
    backend,
    config,
    ingestLimits: { ...config, maxFutureMs: config.maxFuture, checkpoint: decoding.checkpoint },
    logger,
    apiKeys: new ApiKeys(config),
    metrics: new Metrics(backend, quotas),
    patternList: new PatternList(backend),
    ...quotas,
    decoding,
    backtests: new Semaphore(1),
    closed: starting,
  };
}
