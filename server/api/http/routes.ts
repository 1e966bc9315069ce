/** Every route: those of the API, and those about the server itself. */
import { z } from "zod";
import type { SourceState } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { Metrics } from "../metrics/metrics.ts";
import { socketPath } from "../ws/index.ts";
import { alertRoutes } from "./alerts.ts";
import { backtestRoutes } from "./backtest.ts";
import { eventRoutes } from "./events.ts";
import { keptEventRoutes } from "./kept-events.ts";
import { describeApi } from "./openapi.ts";
import { patternRoutes } from "./patterns.ts";
import { resultRoutes } from "./results.ts";
import { asJson, json, nothing, type Route, route } from "./route.ts";
import { tableRoutes } from "./tables.ts";

/** Probes and scrapers add parameters of their own. */
const get = { method: "GET", params: nothing, query: z.object({}) } as const;
const status = json(z.object({ status: z.string() }));

const sourceSchema: z.ZodType<SourceState> = z.object({
  topic: z.string(),
  stuck: z.string().nullable().describe("Why it cannot be read, or null."),
  since: z.number().nullable().describe("When it became stuck."),
});

let description: string | undefined;

export const routes: readonly Route[] = [
  ...patternRoutes,
  ...backtestRoutes,
  ...eventRoutes,
  ...resultRoutes,
  ...tableRoutes,
  ...alertRoutes,
  ...keptEventRoutes,

  route({
    ...get,
    id: "listSources",
    path: "/v1/sources",
    summary: "List the Kafka topics that events are read from",
    scope: "subscribe",
    query: nothing,
    replies: {
      200: { description: "As this node sees them.", content: json(z.object({ sources: z.array(sourceSchema) })) },
    },
    handle: (_, { backend }) => ({ sources: backend.sources() }),
  }),

  route({
    ...get,
    id: "connect",
    path: socketPath,
    summary: "Subscribe and publish over a WebSocket",
    scope: undefined,
    query: z.object({
      pattern: z.string().optional().describe("Subscribes on connecting."),
      after: z.string().optional().describe("A cursor, or `earliest`."),
      snapshot: z.string().optional().describe("`true` to be sent the current matches first."),
    }),
    replies: { 101: { description: "JSON text frames follow. A key goes in a header, or in the first message." } },
    handle({ reply }) {
      reply.header("upgrade", "websocket");
      throw new Problem(
        426,
        "upgrade_required",
        "This is a WebSocket. Behind a proxy, have it pass on the Upgrade header.",
      );
    },
  }),

  route({
    ...get,
    id: "health",
    path: "/healthz",
    summary: "Whether the process is alive",
    scope: undefined,
    replies: { 200: { description: "Alive.", content: status } },
    handle: () => ({ status: "ok" }),
  }),

  route({
    ...get,
    id: "readiness",
    path: "/readyz",
    summary: "Whether requests can be served",
    scope: undefined,
    replies: { 200: { description: "Ready. Otherwise a 503 says why not.", content: status } },
    handle(_, { backend, closed }) {
      if (backend.unready !== undefined) throw new Problem(503, closed?.code ?? "not_ready", backend.unready);
      if (closed) throw closed;
      return { status: "ready" };
    },
  }),

  route({
    ...get,
    id: "metrics",
    path: "/metrics",
    summary: "Prometheus metrics",
    scope: "subscribe",
    replies: { 200: { description: "In the text format.", content: { "text/plain": z.string() } } },
    handle({ reply }, { metrics }) {
      reply.type(Metrics.contentType);
      return metrics.render();
    },
  }),

  route({
    ...get,
    id: "openapi",
    path: "/openapi.json",
    summary: "This description",
    scope: undefined,
    replies: { 200: { description: "OpenAPI 3.1.", content: json(z.looseObject({ openapi: z.string() })) } },
    handle({ reply }) {
      description ??= JSON.stringify(describeApi(routes));
      return asJson(reply, description);
    },
  }),
];
