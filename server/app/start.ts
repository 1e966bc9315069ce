/** Puts the app on a port. Prints nothing and knows no signals: `cli/serve.ts` does that. */
import { isIPv6 } from "node:net";
import { destination, type Logger, pino, stdTimeFunctions } from "pino";
import type { Config } from "../../config/index.ts";
import { ConfigError } from "../../config/problems.ts";
import type { Backend } from "../backends/backend.ts";
import { buildApp } from "./app.ts";
import { createBackend } from "./create-backend.ts";
import { readPatternFolder } from "./pattern-folder.ts";

export interface RunningServer {
  /** By which this machine reaches it. */
  readonly url: string;
  readonly backend: Backend;
  /** A key with every scope, if keys are needed and there is such a one. */
  readonly apiKey: string | undefined;
  /** Whether the server made `apiKey` itself. */
  readonly madeKey: boolean;
  close(): Promise<void>;
}

export interface StartOptions {
  readonly logger?: Logger;
  /** Called once `/healthz` answers, which is before the stored state is recovered. */
  readonly onListening?: (url: string) => void;
}

const listenAdvice = new Map([
  ["EADDRINUSE", "the port is in use. Choose another with --port"],
  ["EACCES", "this user may not use the port. Choose one above 1023 with --port"],
  ["EADDRNOTAVAIL", "this machine has no such address. Check --host"],
  ["ENOTFOUND", "the name is not known. Check --host"],
  ["EAI_AGAIN", "the name is not known. Check --host"],
]);

function explainListenError(error: unknown, { host, port }: Config): unknown {
  const advice = error instanceof Error && "code" in error ? listenAdvice.get(String(error.code)) : undefined;
  return advice ? new ConfigError(`Cannot listen on ${host}, port ${port}: ${advice}.`) : error;
}

function urlOf(host: string, port: number): string {
  const reachable = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

function createLogger(level: Config["logLevel"]): Logger {
  const stderr = destination(2);
  // A log that cannot be written, as on a full disk, must not end the server.
  stderr.on("error", () => {});
  return pino(
    { level, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    stderr,
  );
}

/** Resolves once the server is ready. If it rejects, nothing is left running. */
export async function startServer(config: Config, options: StartOptions = {}): Promise<RunningServer> {
  const patterns = config.patterns === undefined ? undefined : await readPatternFolder(config.patterns, config);
  const logger = options.logger ?? createLogger(config.logLevel);
  const backend = await createBackend(config, logger);
  const app = buildApp(backend, config, logger);
  try {
    // Given "localhost", Fastify would open a second server, which our limits and WebSockets know nothing of.
    const host = config.host === "localhost" ? "127.0.0.1" : config.host;
    await app.http.listen({ host, port: config.port }).catch((error) => {
      throw explainListenError(error, config);
    });
    const address = app.http.server.address();
    const url = urlOf(config.host, typeof address === "object" && address ? address.port : config.port);
    options.onListening?.(url);
    await app.open(patterns);
    const { madeKey } = app.services.apiKeys;
    const apiKey = madeKey ?? config.apiKey ?? config.keys.find(({ scopes }) => scopes.includes("admin"))?.key;
    return { url, backend, apiKey, madeKey: madeKey !== undefined, close: app.close };
  } catch (error) {
    await app.close();
    throw error;
  }
}
