/** Sends the feed to a server, over HTTP or a WebSocket. */
import { once } from "node:events";
import { WebSocket } from "ws";
import { checkAccepted, HttpConnection, Unanswered } from "./connection.ts";
import type { Feed } from "./feed.ts";

export interface Sender {
  /** Sends the feed's next events as one request. Rejects unless all of them were accepted in time. */
  send(count: number): Promise<void>;
  close(): void;
}

/** Each connection carries one request at a time. A request waits if none is free. */
export async function httpSender(address: string, feed: Feed, connections: number): Promise<Sender> {
  const all = await Promise.all(Array.from({ length: connections }, () => HttpConnection.open(address)));
  const free = [...all];
  const waiting: ((connection: HttpConnection) => void)[] = [];
  return {
    async send(count) {
      const connection = free.shift() ?? (await new Promise<HttpConnection>((resolve) => waiting.push(resolve)));
      checkAccepted(await connection.send(feed.body(count, (length) => connection.head("/v1/events", length))), count);
      const next = waiting.shift();
      if (next) next(connection);
      else free.push(connection);
    },
    close() {
      for (const connection of all) connection.close();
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
    async send(count) {
      socket.send(feed.take(count, '{"op":"publish","events":[', "]}"), { binary: false });
      checkAccepted(await unanswered.add(), count);
    },
    close: () => socket.terminate(),
  };
}
