/** Talks to a server as a bare client would, with none of the retries of `thetawatch/client`. */
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { connect as connectTcp } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { vi } from "vitest";
import { type ClientOptions, WebSocket } from "ws";
import { type Given, loadConfig } from "../../config/index.ts";
import { type StartOptions, startServer } from "../app/start.ts";

/** Whatever JSON the server sent. A test asserts its shape. */
type Received = ReturnType<typeof JSON.parse>;
type Headers = Record<string, string>;

export interface Reply {
  status: number | undefined;
  headers: IncomingHttpHeaders;
  body: Received;
}

/** Waits until `probe` gives something truthy, and returns it. */
export const until = <T>(probe: () => T | Promise<T>) => vi.waitUntil(probe, { timeout: 60_000, interval: 5 });

async function replyOf(response: IncomingMessage): Promise<Reply> {
  const { statusCode: status, headers } = response;
  const body = await text(response);
  return { status, headers, body: body && /[/+]json/.test(headers["content-type"] ?? "") ? JSON.parse(body) : body };
}

export class Peer {
  readonly frames: Received[] = [];
  readonly closed: Promise<number>;
  private refs = 0;

  constructor(readonly socket: WebSocket) {
    socket.on("message", (data) => this.frames.push(JSON.parse(String(data))));
    socket.on("error", () => {});
    this.closed = new Promise((resolve) => socket.once("close", resolve));
  }

  /** Sends a message, and returns its answer. */
  ask(message: object): Promise<Received> {
    const ref = `r${this.refs++}`;
    this.socket.send(JSON.stringify({ ...message, ref }));
    return until(() => this.frames.findLast((frame) => frame.ref === ref));
  }

  /** The first frame with this op. */
  first(op: string): Promise<Received> {
    return until(() => this.frames.find((frame) => frame.op === op));
  }

  get deltas(): Received[] {
    return this.frames.flatMap((frame) => (frame.op === "deltas" ? frame.deltas : []));
  }
}

export class Caller {
  private readonly headers: Headers;

  constructor(
    readonly url: string,
    key?: string,
  ) {
    this.headers = key === undefined ? {} : { authorization: `Bearer ${key}` };
  }

  /** Text and bytes go as they are, and anything else as JSON. */
  async request(method: string, path: string, body?: unknown, headers: Headers = {}): Promise<Reply> {
    const raw = body === undefined || typeof body === "string" || Buffer.isBuffer(body);
    const type: Headers = raw ? {} : { "content-type": "application/json" };
    const outgoing = httpRequest(this.url, { method, path, headers: { ...type, ...this.headers, ...headers } });
    outgoing.end(raw ? body : JSON.stringify(body));
    const [response] = await once(outgoing, "response");
    return replyOf(response);
  }

  /** The body of a reply that must be a success. */
  async ok(...call: Parameters<Caller["request"]>): Promise<Received> {
    const { status = 0, body } = await this.request(...call);
    if (status >= 300) throw new Error(`${call[0]} ${call[1]} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  /** Rejects with the reply if the handshake is refused. */
  connect(query = "", options: ClientOptions = {}): Promise<Peer> {
    const headers = { ...this.headers, ...options.headers };
    const peer = new Peer(new WebSocket(`${this.url.replace("http", "ws")}/v1/ws${query}`, { ...options, headers }));
    return new Promise((resolve, reject) => {
      peer.socket.once("open", () => resolve(peer)).once("error", reject);
      peer.socket.once("unexpected-response", (_, response) => replyOf(response).then(reject, reject));
    });
  }

  /** Writes bytes to a connection of their own. It reads nothing until `received` is called. */
  raw(bytes: string | Buffer) {
    const { hostname, port } = new URL(this.url);
    const socket = connectTcp(Number(port), hostname).on("error", () => {});
    socket.write(bytes);
    let all = "";
    function received(): string {
      if (socket.listenerCount("data") === 0) {
        socket.on("data", (chunk) => {
          all += chunk;
        });
      }
      return all;
    }
    return { socket, received };
  }

  /** The value of one series of /metrics, such as `thetawatch_pattern_events_total{pattern="p"}`. */
  async metric(series: string): Promise<number | undefined> {
    const lines: string[] = (await this.ok("GET", "/metrics")).split("\n");
    const line = lines.find((candidate) => candidate.startsWith(`${series} `));
    return line === undefined ? undefined : Number(line.slice(series.length));
  }
}

/** A server in this process, on a free port. Its data folder goes when it stops, unless `settings` gave one. */
export async function startTestServer(settings: Given = {}, options: StartOptions = {}) {
  const dataDir = mkdtempSync(join(tmpdir(), "thetawatch-"));
  const server = await startServer(loadConfig({ port: 0, dataDir, logLevel: "error", ...settings }, {}), options);
  async function stop(): Promise<void> {
    await server.close();
    rmSync(dataDir, { recursive: true, force: true });
  }
  return Object.assign(new Caller(server.url, server.apiKey), { server, stop });
}

export type TestServer = Awaited<ReturnType<typeof startTestServer>>;

/** Each event of the type is a match, `{ n }`. */
export const everyEvent = (type: string, select: Headers = { n: "e.n" }) => ({
  sequence: [{ as: "e", type }],
  within: "1h",
  select,
});

export const startOfTest = Date.UTC(2024, 0, 1);

/** Events numbered from `from` up to, and without, `to`, a millisecond apart. */
export const numbered = (type: string, from: number, to: number, fields: object = {}) =>
  Array.from({ length: to - from }, (_, i) => ({
    type,
    id: from + i,
    ts: startOfTest + from + i,
    n: from + i,
    ...fields,
  }));

export const numbersOf = (rows: Received[]): number[] => rows.map((row) => row.match.n);

export const range = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, i) => from + i);
