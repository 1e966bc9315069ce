import type { IncomingMessage, Server } from "node:http";
import type { Socket } from "node:net";
import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import { createBrowserCheck } from "./browsers.ts";

/** Connections past the limit that are still accepted, to be told why they are refused. Further ones are dropped. */
const overflow = 1000;

/** Node reads on for as long as a pipelining client has no answer waiting, however many requests that is. */
const mostPipelined = 256;
const tooManyPipelined = new Problem(
  429,
  "too_many_requests",
  `A connection may have ${mostPipelined} requests unanswered. Wait for answers, or send events in batches.`,
);

interface OpenRequests {
  unanswered: number;
}

export interface RequestChecks {
  /** Throws if the request comes from a web page that may not call. */
  checkBrowser(request: IncomingMessage): void;
  /** Throws if the server is not open, or if the request's connection came past the limit. */
  checkRoom(request: IncomingMessage): void;
  /** Throws if the request's connection has too many unanswered. The caller takes 1 from the result once it answers. */
  enter(request: IncomingMessage): OpenRequests;
}

/** The checks that HTTP requests and WebSocket handshakes pass alike, before their key is looked at. */
export function createRequestChecks(server: Server, services: Services): RequestChecks {
  const { config, connections, apiKeys } = services;
  const browserCheck = createBrowserCheck(config, apiKeys.required);
  const surplus = new WeakSet<Socket>();
  const bySocket = new WeakMap<Socket, OpenRequests>();

  server.maxConnections = config.maxConnections + overflow;
  server.on("connection", (socket: Socket) => {
    bySocket.set(socket, { unanswered: 0 });
    if (!connections.hasRoom) {
      surplus.add(socket);
      return;
    }
    connections.used++;
    socket.once("close", () => connections.used--);
  });

  return {
    checkBrowser: (request) => browserCheck(request.headers),
    checkRoom(request) {
      if (services.closed) throw services.closed;
      if (surplus.has(request.socket)) throw connections.refusal();
    },
    enter(request) {
      const open = bySocket.get(request.socket) ?? { unanswered: 0 };
      if (open.unanswered >= mostPipelined) throw tooManyPipelined;
      open.unanswered++;
      return open;
    },
  };
}
