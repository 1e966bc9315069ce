/** Builds the server over a backend, and gives it a start and an end. Opens no port, and knows no signals. */
import type { Server } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import type { Logger } from "pino";
import type { Config } from "../../config/index.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { createEntrance } from "../api/access/entrance.ts";
import { addRoutes, createHttpServer } from "../api/http/index.ts";
import { Courier } from "../api/webhooks/courier.ts";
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
  const entrance = createEntrance(http.server, services);
  addRoutes(http, services, entrance);
  const sockets = new Sockets(http.server, services, entrance);
  const couriers = config.webhooks.map((hook) => new Courier(hook, services));
  services.metrics.follow("webhook", () => couriers);
  let closing: Promise<void> | undefined;

  async function open(patterns: ReadonlyMap<string, CompiledPattern> = new Map()): Promise<void> {
    await backend.start();
    await services.keyring.start(backend);
    for (const [name, pattern] of patterns) {
      const { created, info } = await backend.putPattern(name, pattern);
      logger.info({ pattern: name, version: info.version, created, warnings: info.warnings }, "Read a pattern's file");
    }
    for (const courier of couriers) await courier.start();
    if (closing === undefined) services.closed = undefined;
  }

  async function close(): Promise<void> {
    if (services.closed === undefined) logger.info("Stopping");
    services.closed = shuttingDown;
    const patience = new AbortController();
    const drained = drain(http.server);
    const orderly = async (): Promise<void> => {
      // Subscribers are told last, so that they get the deltas of every write that was answered.
      await Promise.all([writesAnswered(services, patience.signal), sockets.finish()]);
      await Promise.all([sockets.farewell(), drained, ...couriers.map((courier) => courier.stop())]);
    };
    await Promise.race([orderly(), sleep(config.shutdownTimeout, undefined, { signal: patience.signal })]);
    patience.abort();

    sockets.terminate();
    http.server.closeAllConnections();
    await Promise.all(couriers.map((courier) => courier.stop(true)));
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
