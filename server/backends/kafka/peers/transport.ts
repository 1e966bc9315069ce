/**
 * Requests between nodes: JSON over HTTPS, on a port of their own. The TLS handshake needs the cluster's secret as a
 * pre-shared key, so only who can read the catalog can connect or listen in, and there are no certificates to manage.
 */
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { Agent, type AgentOptions, createServer, request, type Server } from "node:https";
import { networkInterfaces } from "node:os";
import { json } from "node:stream/consumers";
import type { ConnectionOptions } from "node:tls";
import { ConfigError } from "../../../../config/problems.ts";
import { addressText, parseAddress } from "../broker/addresses.ts";
import { reasonOf } from "../broker/errors.ts";
import type { ClusterSettings } from "../settings.ts";

const cipher = { ciphers: "ECDHE-PSK-CHACHA20-POLY1305", minVersion: "TLSv1.2", maxVersion: "TLSv1.2" } as const;
const connectMs = 5000;

function ownHost(bound: string): string {
  if (bound !== "0.0.0.0" && bound !== "::") return bound;
  const addresses = Object.values(networkInterfaces()).flat();
  return addresses.find((one) => one && !one.internal && one.family === "IPv4")?.address ?? "127.0.0.1";
}

export class PeerTransport {
  private readonly server: Server;
  private readonly agent: Agent;

  constructor(secret: Buffer) {
    this.server = createServer({ ...cipher, pskCallback: () => secret, handshakeTimeout: connectMs });
    const options: AgentOptions & ConnectionOptions = {
      ...cipher,
      keepAlive: true,
      maxCachedSessions: 0,
      pskCallback: () => ({ identity: "thetawatch", psk: secret }),
      // The key proves who the other side is. There is no certificate whose name could be checked.
      checkServerIdentity: () => undefined,
    };
    this.agent = new Agent(options);
  }

  /** Must be called before the address is made known. */
  serve(answer: (body: unknown, signal: AbortSignal) => Promise<unknown>): void {
    this.server.on("request", async (incoming: IncomingMessage, response: ServerResponse) => {
      const gone = new AbortController();
      response.on("close", () => response.writableEnded || gone.abort());
      try {
        response.end(JSON.stringify(await answer(await json(incoming), gone.signal)));
      } catch (error) {
        response.writeHead(500).end(JSON.stringify(String(error)));
      }
    });
  }

  /** Resolves to the address by which the others reach this node. */
  async listen({
    peerHost,
    peerPort,
    advertise,
  }: Pick<ClusterSettings, "peerHost" | "peerPort" | "advertise">): Promise<string> {
    await once(this.server.listen(peerPort, peerHost), "listening").catch((error: unknown) => {
      throw new ConfigError(`Cannot listen for other nodes (--peer-port): ${reasonOf(error)}`);
    });
    const bound = this.server.address();
    const port = typeof bound === "object" && bound ? bound.port : peerPort;
    return addressText(parseAddress(advertise ?? ownHost(peerHost), port));
  }

  async call(address: string, body: unknown, signal: AbortSignal): Promise<unknown> {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request({ ...parseAddress(address, 0), method: "POST", agent: this.agent, signal }, resolve);
      outgoing.on("error", reject).on("socket", (socket) => {
        if (!socket.connecting) return;
        const timer = setTimeout(() => outgoing.destroy(new Error("the connection timed out")), connectMs).unref();
        socket.once("secureConnect", () => clearTimeout(timer));
      });
      outgoing.end(JSON.stringify(body));
    });
    const answer = await json(response);
    if (response.statusCode !== 200) throw new Error(String(answer));
    return answer;
  }

  close(): void {
    this.server.close();
    this.server.closeAllConnections();
    this.agent.destroy();
  }
}
