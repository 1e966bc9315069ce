/** The HTTP server: checks each request, reads its body, calls its route, and sends every refusal as problem+json. */
import { once } from "node:events";
import type { Duplex } from "node:stream";
import cors from "@fastify/cors";
import Fastify, { type FastifyInstance, type FastifyReply } from "fastify";
import type { Services } from "../../app/services.ts";
import { consolePlugin } from "../../console/plugin.ts";
import { Problem } from "../../errors/problem.ts";
import { type Grant, requireScope } from "../access/api-keys.ts";
import type { RequestChecks } from "../access/request-checks.ts";
import { asProblem, noteRefusedWrite, problemReply, refuseOnSocket } from "../failures.ts";
import { UpgradesToWebSocketOnly } from "../ws/index.ts";
import { readBody } from "./body.ts";
import { notFound } from "./not-found.ts";
import { methods, type Route } from "./route.ts";
import { routes } from "./routes.ts";

const noBody = Buffer.alloc(0);
const noGrant: Grant = { scopes: [], name: undefined };
/** As long as Node lets a request's head be, so that any id can be retracted. */
const maxParamLength = 16 * 1024;

/** Fastify and its plugins mark the client's faults with a `statusCode`. */
function problemOf(error: unknown, { logger }: Services): Problem {
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
  if (status === 415) return new Problem(415, "unsupported_media_type", "The Content-Type is not a media type.");
  if (status === 404) return new Problem(404, "not_found", "There is no such file.");
  if (status < 500) return new Problem(status, "invalid_request", "The URL or a header of the request is not valid.");
  return asProblem(error, logger);
}

function refuse(error: unknown, reply: FastifyReply, services: Services): void {
  const problem = problemOf(error, services);
  services.metrics.refused(problem);
  const { headers, body } = problemReply(problem);
  reply.code(problem.status).headers(headers).send(body);
}

/** For what Node's parser refuses before there is a request. */
function refuseConnection(error: Error & { code: string }, socket: Duplex): void {
  if (!socket.writable || socket.writableLength > 0) socket.destroy();
  else if (error.code === "ERR_HTTP_REQUEST_TIMEOUT") {
    refuseOnSocket(
      socket,
      new Problem(408, "request_timeout", "The request took too long to arrive (requestTimeout)."),
    );
  } else if (error.code === "HPE_HEADER_OVERFLOW") {
    refuseOnSocket(socket, new Problem(431, "headers_too_large", "The URL and the headers may have 16 KB together."));
  } else refuseOnSocket(socket, new Problem(400, "invalid_request", `This is not valid HTTP/1.1 (${error.code}).`));
}

function addRoute(app: FastifyInstance, route: Route, services: Services, checks: RequestChecks): void {
  const { apiKeys, config, incoming } = services;
  const { scope } = route;
  const limit = route.body && { setting: route.body.limit, bytes: config[route.body.limit], advice: route.body.advice };
  const guarded = route.path.startsWith("/v1/");
  app.route({
    method: route.method,
    url: route.path.replace(/\{(\w+)\}/g, ":$1"),
    onError(_request, _reply, error, done) {
      if (scope === "publish") noteRefusedWrite(error, services);
      done();
    },
    async handler(request, reply) {
      if (guarded) checks.checkRoom(request.raw);
      const grant = scope ? apiKeys.grantOfHeader(request.raw.headers.authorization) : noGrant;
      if (scope) requireScope(grant, scope);
      const answer = route.prepare(request, reply, grant);
      const open = checks.enter(request.raw);
      let body: Buffer = noBody;
      try {
        if (limit) body = await readBody(request.raw, limit, incoming);
        // A pipelined read waits for the replies before it to leave, so that one connection holds one at a time.
        if (route.method === "GET" && reply.raw.socket === null) await once(reply.raw, "socket");
        return await answer(body, services);
      } finally {
        open.unanswered--;
        incoming.used -= body.length;
      }
    },
  });
}

/** Fastify gets no logger: it would make a child of it for every request. */
export function createHttpServer(services: Services): FastifyInstance {
  const { requestTimeout } = services.config;
  return Fastify({
    http: {
      IncomingMessage: UpgradesToWebSocketOnly,
      requestTimeout,
      connectionsCheckingInterval: Math.ceil(Math.min(requestTimeout / 4, 5000)),
    },
    requestTimeout,
    routerOptions: { maxParamLength, ignoreTrailingSlash: true },
    return503OnClosing: false,
    forceCloseConnections: true,
    clientErrorHandler: refuseConnection,
    frameworkErrors: (error, _, reply) => refuse(error, reply, services),
  });
}

export function addRoutes(app: FastifyInstance, services: Services, checks: RequestChecks): void {
  // A route reads its own body, once the key is known to be good.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _payload, done) => done(null));
  app.setReplySerializer((payload) => `${JSON.stringify(payload)}\n`);
  app.setErrorHandler((error, _, reply) => refuse(error, reply, services));
  app.setNotFoundHandler((request, reply) => refuse(notFound(app, request, reply), reply, services));
  app.addHook("onRequest", (request, _, done) => {
    checks.checkBrowser(request.raw);
    done();
  });
  const origin = services.config.allowedOrigins;
  if (origin.length > 0) {
    app.register(cors, {
      origin,
      methods: [...methods],
      exposedHeaders: ["retry-after", "etag"],
      maxAge: 600,
      strictPreflight: false,
    });
  }
  app.register(consolePlugin);
  app.register(async (api) => {
    for (const route of routes) addRoute(api, route, services, checks);
  });
}
