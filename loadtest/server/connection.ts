/**
 * One HTTP connection, whose requests are written straight to the socket: a general client costs more for each than
 * the route that only parses, so it would be the client that was measured. A request does not wait for the answer to the one before.
 */
import { once } from "node:events";
import { connect, type Socket } from "node:net";

/** Requests that wait for their answers, which come in the order sent. */
export class Unanswered {
  private readonly requests: { resolve: (answer: string) => void; reject: (error: Error) => void }[] = [];

  add(): Promise<string> {
    return new Promise((resolve, reject) => this.requests.push({ resolve, reject }));
  }

  answer(text: string): void {
    this.requests.shift()?.resolve(text);
  }

  fail(error: Error): void {
    for (const request of this.requests.splice(0)) request.reject(error);
  }
}

/** Throws unless the answer says that all the events were accepted in time. */
export function checkAccepted(answer: string, count: number): void {
  if (answer.includes(`"accepted":${count},"duplicates":0,"late":0`)) return;
  throw new Error(`The server answered: ${answer.slice(0, 1_000)}`);
}

export class HttpConnection {
  private readonly unanswered = new Unanswered();
  private received = "";

  static async open(address: string): Promise<HttpConnection> {
    const url = new URL(address);
    const socket = connect({ host: url.hostname, port: Number(url.port), noDelay: true });
    await once(socket, "connect");
    return new HttpConnection(socket, url.host);
  }

  private constructor(
    private readonly socket: Socket,
    private readonly host: string,
  ) {
    socket.on("data", (chunk: Buffer) => this.read(chunk));
    socket.on("error", (error) => this.unanswered.fail(error));
    socket.on("close", () => this.unanswered.fail(new Error("The server closed a connection.")));
  }

  /** The head of a request that posts JSON. */
  head(path: string, length: number): string {
    return `POST ${path} HTTP/1.1\r\nhost: ${this.host}\r\ncontent-type: application/json\r\ncontent-length: ${length}\r\n\r\n`;
  }

  /** Sends a whole request, and resolves with the body of its answer. */
  send(request: Buffer): Promise<string> {
    if (this.socket.destroyed) return Promise.reject(new Error("The server closed a connection."));
    this.socket.write(request);
    return this.unanswered.add();
  }

  post(path: string, body: Buffer): Promise<string> {
    return this.send(Buffer.concat([Buffer.from(this.head(path, body.length)), body]));
  }

  close(): void {
    this.socket.destroy();
  }

  private read(chunk: Buffer): void {
    this.received += chunk.toString("latin1");
    for (let end = this.received.indexOf("\r\n\r\n"); end >= 0; end = this.received.indexOf("\r\n\r\n")) {
      const length = /content-length: (\d+)/i.exec(this.received.slice(0, end))?.[1];
      if (length === undefined) return void this.socket.destroy(new Error("An answer has no Content-Length."));
      const last = end + 4 + Number(length);
      if (this.received.length < last) return;
      this.unanswered.answer(this.received.slice(end + 4, last));
      this.received = this.received.slice(last);
    }
  }
}
