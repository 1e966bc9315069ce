/**
 * The sending side of one WebSocket. Keeps no queue: whoever has more to send waits for `room`, so a client that stops
 * reading costs the cap and one frame. Pings, and cuts off a client that neither reads nor writes for `stallTimeout`.
 */
import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import type { Config } from "../../../config/index.ts";
import type { Problem } from "../../errors/problem.ts";
import { errorFrame } from "./frames.ts";

const pingsBeforeCutOff = 4;
/** How long a client has to read the last frames and close its side. */
const closingMs = 2000;
const asText = { binary: false };

export class SocketWriter {
  private unansweredPings = 0;
  private drained: Promise<void> | undefined;
  private onDrained: (() => void) | undefined;
  private readonly uncork = (): void => this.wire.uncork();

  constructor(
    private readonly socket: WebSocket,
    private readonly wire: Duplex,
    private readonly config: Pick<Config, "maxBufferedBytes" | "stallTimeout">,
  ) {
    const heartbeat = setInterval(() => this.beat(), config.stallTimeout / pingsBeforeCutOff);
    wire.prependListener("data", () => {
      this.unansweredPings = 0;
    });
    wire.on("drain", () => this.release());
    socket.once("close", () => {
      clearInterval(heartbeat);
      this.release();
    });
  }

  get open(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  get full(): boolean {
    return this.open && this.wire.writableNeedDrain && this.wire.writableLength >= this.config.maxBufferedBytes;
  }

  /** Resolves when all is sent or the socket is closed. Call it only while `full`. */
  room(): Promise<void> {
    this.drained ??= new Promise((resolve) => {
      this.onDrained = resolve;
    });
    return this.drained;
  }

  /** `frame` is JSON text. A buffer is not copied, so many sockets can share one. */
  send(frame: string | Buffer): void {
    if (this.open) this.socket.send(frame, asText);
  }

  /** As `send`, but the answers that one commit releases leave in one write. */
  answer(frame: string): void {
    if (this.wire.writableCorked === 0) {
      this.wire.cork();
      process.nextTick(this.uncork);
    }
    this.send(frame);
  }

  /** Says why, and closes. */
  end(closeCode: number, problem: Problem): void {
    if (!this.open) return;
    this.send(errorFrame(problem));
    this.socket.close(closeCode, problem.code);
    const deadline = setTimeout(() => this.socket.terminate(), closingMs);
    this.socket.once("close", () => clearTimeout(deadline));
  }

  private release(): void {
    this.unansweredPings = 0;
    this.onDrained?.();
    this.drained = this.onDrained = undefined;
  }

  private beat(): void {
    // While the server itself has stopped reading, it cannot see a pong.
    if (this.socket.isPaused && !this.full) this.unansweredPings = 0;
    if (this.unansweredPings++ >= pingsBeforeCutOff) this.socket.terminate();
    else if (this.open) this.socket.ping();
  }
}
