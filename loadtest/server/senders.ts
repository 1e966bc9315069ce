/**
 * Sends the feed to a server. Requests are written straight to sockets: a general HTTP client costs more for each than
 * the route that only parses, so it would be the client that was measured.
 */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { WebSocket } from "ws";
import type { Feed } from "./feed.ts";

export interface Sender {
  /** Sends the feed's next events as one request. Rejects unless all of them were accepted in time. */
  send(count: number): Promise<void>;
  close(): void;
}

/** Requests that wait for their answers, which come in the order sent. */
class Unanswered {
  private readonly requests: { count: number; resolve: () => void; reject: (error: Error) => void }[] = [];

  add(count: number): Promise<void> {
    return new Promise((resolve, reject) => this.requests.push({ count, resolve, reject }));
  }

  answer(text: string): void {
    const request = this.requests.shift();
    if (text.includes(`"accepted":${request?.count},"duplicates":0,"late":0`)) request?.resolve();
    else request?.reject(new Error(`The server answered: ${text}`));
  }

  fail(error: Error): void {
    for (const request of this.requests.splice(0)) request.reject(error);
  }
}

interface Connection {
  readonly socket: Socket;
  readonly unanswered: Unanswered;
}

async function openConnection(url: URL): Promise<Connection> {
  const socket = connect({ host: url.hostname, port: Number(url.port), noDelay: true });
  const unanswered = new Unanswered();
  await once(socket, "connect");
  let text = "";
  socket.on("data", (chunk: Buffer) => {
    text += chunk.toString("latin1");
    const head = /content-length: (\d+).*?\r\n\r\n/is.exec(text);
    if (!head || text.length < head.index + head[0].length + Number(head[1])) return;
    unanswered.answer(text);
    text = "";
  });
  socket.on("error", (error) => unanswered.fail(error));
  socket.on("close", () => unanswered.fail(new Error("The server closed a connection.")));
  return { socket, unanswered };
}

/** Each connection carries one request at a time. A request waits if none is free. */
export async function httpSender(address: string, feed: Feed, connections: number): Promise<Sender> {
  const url = new URL(address);
  const head = `POST /v1/events HTTP/1.1\r\nhost: ${url.host}\r\ncontent-type: application/json\r\ncontent-length: `;
  const all = await Promise.all(Array.from({ length: connections }, () => openConnection(url)));
  const free = [...all];
  const waiting: ((connection: Connection) => void)[] = [];
  return {
    async send(count) {
      const connection = free.shift() ?? (await new Promise<Connection>((resolve) => waiting.push(resolve)));
      connection.socket.write(feed.body(count, (length) => `${head}${length}\r\n\r\n`));
      await connection.unanswered.add(count);
      const next = waiting.shift();
      if (next) next(connection);
      else free.push(connection);
    },
    close() {
      for (const { socket } of all) socket.destroy();
    },
  };
}

/** One socket carries all the messages. */
export async function webSocketSender(url: string, feed: Feed): Promise<Sender> {
  const socket = new WebSocket(`${url}/v1/ws`);
  const unanswered = new Unanswered();
  await once(socket, "open");
  socket.on("message", (frame: Buffer) => unanswered.answer(frame.toString()));
  socket.on("error", (error) => unanswered.fail(error));
  socket.on("close", () => unanswered.fail(new Error("The server closed the WebSocket.")));
  return {
    send(count) {
      socket.send(feed.take(count, '{"op":"publish","events":[', "]}"), { binary: false });
      return unanswered.add(count);
    },
    close: () => socket.terminate(),
  };
}
