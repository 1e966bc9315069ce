/** The WebSocket server: `/v1/ws`. */
import { IncomingMessage, type Server } from "node:http";
import type { Duplex } from "node:stream";
import { WebSocket, WebSocketServer } from "ws";
import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import type { Grant } from "../access/api-keys.ts";
import type { RequestChecks } from "../access/request-checks.ts";
import { asProblem, refuseOnSocket } from "../failures.ts";
import { Connection, closeCodes } from "./connection.ts";
import { errorFrame } from "./frames.ts";
import { SharedReads } from "./shared-reads.ts";

export const socketPath = "/v1/ws";

/**
 * Node hands every request that offers an upgrade to the WebSocket server. Java's HttpClient and `curl --http2` offer
 * `h2c` on plain requests, which must reach their routes.
 */
export class UpgradesToWebSocketOnly extends IncomingMessage {
  declare private offered: boolean;

  get upgrade(): boolean {
    return this.offered && this.headers.upgrade?.toLowerCase() === "websocket";
  }

  set upgrade(offered: boolean) {
    this.offered = offered;
  }
}

/** `ws` closes on a frame that is too large with a bare code. This names the limit first. */
function socketClass(maxFrameBytes: number): typeof WebSocket {
  const problem = new Problem(413, "frame_too_large", `A message may have ${maxFrameBytes} bytes (maxFrameBytes).`);
  return class extends WebSocket {
    override close(code?: number, reason?: string | Buffer): void {
      const refusing = code === closeCodes.tooLarge && reason === undefined && this.readyState === this.OPEN;
      if (refusing) this.send(errorFrame(problem));
      super.close(code, refusing ? problem.code : reason);
    }
  };
}

export class Sockets {
  private readonly connections = new Map<WebSocket, Connection>();
  private readonly sharedReads: SharedReads;
  private readonly upgrader: WebSocketServer;

  constructor(
    server: Server,
    private readonly services: Services,
    private readonly checks: RequestChecks,
  ) {
    const { maxFrameBytes } = services.config;
    this.sharedReads = new SharedReads(services.backend);
    services.metrics.subscribers = () => this.sharedReads.cursors();
    this.upgrader = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: maxFrameBytes,
      WebSocket: socketClass(maxFrameBytes),
    });
    this.upgrader.on("wsClientError", (error, wire) => {
      refuseOnSocket(wire, new Problem(400, "invalid_request", `Not a WebSocket handshake: ${error.message}.`), {
        "sec-websocket-version": "13, 8",
      });
    });
    server.on("upgrade", (request, wire, head) => {
      try {
        this.accept(request, wire, head);
      } catch (error) {
        const problem = asProblem(error, services.logger);
        services.metrics.refused(problem);
        refuseOnSocket(wire, problem);
      }
    });
  }

  async finish(): Promise<void> {
    await Promise.all([...this.connections.values()].map((connection) => connection.finish()));
  }

  async flushAndClose(): Promise<void> {
    await Promise.all(
      [...this.connections].map(([socket, connection]) =>
        Promise.all([new Promise((closed) => socket.once("close", closed)), connection.flushAndClose()]),
      ),
    );
  }

  terminate(): void {
    for (const socket of this.connections.keys()) socket.terminate();
  }

  private accept(request: IncomingMessage, wire: Duplex, head: Buffer): void {
    this.checks.checkBrowser(request);
    const [path, ...rest] = (request.url ?? "").split("?");
    if (path !== socketPath) throw new Problem(404, "not_found", `The WebSocket is at ${socketPath}.`);
    this.checks.checkRoom(request);
    const grant = this.grantOf(request);
    const query = new URLSearchParams(rest.join("?"));
    this.upgrader.handleUpgrade(request, wire, head, (socket) => {
      const asked = query.size > 0 ? query : undefined;
      this.connections.set(socket, new Connection(socket, wire, this.services, this.sharedReads, grant, asked));
      socket.once("close", () => this.connections.delete(socket));
    });
  }

  /** Undefined if the key is still to come, in a message. */
  private grantOf({ headers: { authorization } }: IncomingMessage): Grant | undefined {
    const { apiKeys } = this.services;
    return apiKeys.required && authorization === undefined ? undefined : apiKeys.grantOfHeader(authorization);
  }
}
