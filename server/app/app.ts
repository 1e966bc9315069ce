/** Builds the server over a backend, and gives it a start and an end. Opens no port, and knows no signals. */
import type { Server } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import type { Logger } from "pino";
import type { Config } from "../../config/index.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { createRequestChecks } from "../api/access/request-checks.ts";
import { addRoutes, createHttpServer } from "../api/http/index.ts";
import { WebhookSender } from "../api/webhooks/sender.ts";
import { Sockets } from "../api/ws/index.ts";
import type { Backend } from "../backends/backend.ts";
import { createServices, type Services, shuttingDown } from "./services.ts";

export interface App {
  readonly http: FastifyInstance;
  readonly services: Services;
  /** Starts the backend, registers `patterns`, and lets requests in. Until then `/v1` answers 503. */
  open(patterns?: ReadonlyMap<string, CompiledPattern>): Promise<void>;
  /** Finishes what is in flight and tells subscribers. Cuts off whoever takes longer than `shutdownTimeout`. */
  close(): Promise<void>;
}

/** Stops listening, and resolves once every connection has closed. */
function drain(server: Server): Promise<void> {
  // Node closes the idle connections only once, and not those that fall idle afterwards.
  const sweep = setInterval(() => server.closeIdleConnections(), 20);
  return new Promise<void>((resolve) => server.close(() => resolve())).finally(() => clearInterval(sweep));
}

/** Resolves when no request has a body in the server, be it on its way in or waiting for its commit. */
async function writesAnswered({ incoming }: Services, signal: AbortSignal): Promise<void> {
  while (incoming.used > 0 && !signal.aborted) await sleep(5);
}

export function buildApp(backend: Backend, config: Config, logger: Logger): App {
  const services = createServices(backend, config, logger);
  const http = createHttpServer(services);
  const checks = createRequestChecks(http.server, services);
  addRoutes(http, services, checks);
  const sockets = new Sockets(http.server, services, checks);
  const webhooks = config.webhooks.map((hook) => new WebhookSender(hook, services));
  services.metrics.webhooks = webhooks;
  let closing: Promise<void> | undefined;

  async function open(patterns: ReadonlyMap<string, CompiledPattern> = new Map()): Promise<void> {
    await backend.start();
    await services.apiKeys.start(backend);
    for (const [name, pattern] of patterns) {
      const { created, info } = await backend.putPattern(name, pattern);
      logger.info({ pattern: name, version: info.version, created, warnings: info.warnings }, "Read a pattern's file");
    }
    for (const webhook of webhooks) await webhook.start();
    if (closing === undefined) services.closed = undefined;
  }

  async function close(): Promise<void> {
    if (services.closed === undefined) logger.info("Stopping");
    services.closed = shuttingDown;
    const timeLimit = new AbortController();
    const drained = drain(http.server);
    const orderly = async (): Promise<void> => {
      // Subscribers are told last, so that they get the deltas of every write that was answered.
      await Promise.all([writesAnswered(services, timeLimit.signal), sockets.finish()]);
      await Promise.all([sockets.flushAndClose(), drained, ...webhooks.map((webhook) => webhook.stop())]);
    };
    await Promise.race([orderly(), sleep(config.shutdownTimeout, undefined, { signal: timeLimit.signal })]);
    timeLimit.abort();

    sockets.terminate();
    http.server.closeAllConnections();
    await Promise.all(webhooks.map((webhook) => webhook.stop(true)));
    await backend.close();
    await http.close();
  }

  return {
    http,
    services,
    open,
    close() {
      closing ??= close();
      return closing;
    },
  };
}
