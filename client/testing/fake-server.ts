/** A server on loopback that answers as a test tells it to, for the faults that the real one does not make on demand. */
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { type WebSocket, WebSocketServer } from "ws";

export interface Seen {
  readonly method: string | undefined;
  readonly url: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

export type Answer = (response: ServerResponse, request: Seen) => unknown;

export interface ClientSocket {
  readonly socket: WebSocket;
  readonly messages: unknown[];
  send(...frames: object[]): void;
}

export interface FakeServer {
  readonly url: string;
  readonly requests: Seen[];
  /** One for each WebSocket so far. */
  readonly sockets: ClientSocket[];
  close(): Promise<void>;
}

export const answerWith =
  (value: unknown): Answer =>
  (response) =>
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(value));

export const refuse =
  (status: number, code: string, headers: Record<string, string> = {}): Answer =>
  (response) =>
    response
      .writeHead(status, { "content-type": "application/problem+json", ...headers })
      .end(JSON.stringify({ status, code, detail: `Refused: ${code}`, errors: [] }));

export const hangUp: Answer = (response) => response.destroy();

export const acceptAll: Answer = (response, request) =>
  answerWith({ accepted: JSON.parse(request.body).length, duplicates: 0, late: 0, warnings: [] })(response, request);

/** Gives the answers in turn, and then the last one again. It closes with the test. */
export async function fakeServer(...answers: Answer[]): Promise<FakeServer> {
  const requests: Seen[] = [];
  const sockets: ClientSocket[] = [];
  const server = createServer(async (request, response) => {
    const seen = { method: request.method, url: request.url, headers: request.headers, body: await text(request) };
    requests.push(seen);
    answers[Math.min(requests.length, answers.length) - 1]?.(response, seen);
  });
  new WebSocketServer({ server }).on("connection", (socket) => {
    const messages: unknown[] = [];
    socket.on("message", (data) => messages.push(JSON.parse(String(data)))).on("error", () => {});
    const send = (...frames: object[]): void => {
      for (const frame of frames) socket.send(JSON.stringify(frame));
    };
    sockets.push({ socket, messages, send });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  if (typeof address !== "object" || address === null) throw new Error("The fake server has no port");

  const close = async (): Promise<void> => {
    for (const { socket } of sockets) socket.terminate();
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(close);
  return { url: `http://127.0.0.1:${address.port}`, requests, sockets, close };
}
