import type { IncomingMessage, Server } from "node:http";
import type { Socket } from "node:net";
import type { Services } from "../services.ts";
import { createBrowserCheck } from "./browsers.ts";

/** Connections past the limit that are still accepted, to be told why they are refused. Further ones are dropped. */
const overflow = 1000;

export interface Entrance {
  /** Throws if the request comes from a web page that may not call. */
  checkBrowser(request: IncomingMessage): void;
  /** Throws if the server is not open, or if the request's connection came past the limit. */
  checkRoom(request: IncomingMessage): void;
}

/** The checks that HTTP requests and WebSocket handshakes pass alike, before their key is looked at. */
export function createEntrance(server: Server, services: Services): Entrance {
  const { config, connections, keyring } = services;
  const browserCheck = createBrowserCheck(config, keyring.required);
  const surplus = new WeakSet<Socket>();

  server.maxConnections = config.maxConnections + overflow;
  server.on("connection", (socket: Socket) => {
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
  };
}
