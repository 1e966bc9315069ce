/**
 * The life of one WebSocket, and the pace of its messages. Keeps those that are not answered yet, and stops reading the
 * socket while they are too many or its client is not reading the answers, so that TCP holds the client back.
 */
import type { Duplex } from "node:stream";
import type { RawData, WebSocket } from "ws";
import { type Services, shuttingDown } from "../../app/services.ts";
import { smallBytes } from "../../capacity/quota.ts";
import { Problem } from "../../errors/problem.ts";
import type { Grant } from "../access/api-keys.ts";
import { noteRefusedWrite } from "../failures.ts";
import { Session } from "./session.ts";
import type { SharedReads } from "./shared-reads.ts";
import { SocketWriter } from "./socket-writer.ts";

export const closeCodes = { goingAway: 1001, policy: 1008, tooLarge: 1009, tryLater: 1013 } as const;

const mostPendingBytes = 2 ** 21;
/** What a pending message costs besides its text, so that tiny ones are limited too. */
const messageOverhead = 512;
/** The header and mask of a client's ping or pong. */
const controlFrameBytes = 6;

const keyMissing = new Problem(
  401,
  "unauthorized",
  'No key arrived. The first message must be { "op": "auth", "key": "..." }.',
);

export class Connection {
  private readonly writer: SocketWriter;
  private readonly session: Session;
  /** Resolves when every message so far has been received by the session. */
  private received: Promise<void>;
  private pendingBytes = 0;
  /** Of a message that has not arrived in full. */
  private partialBytes = 0;
  private awaitingRoom = false;
  private stopped = false;

  constructor(
    private readonly socket: WebSocket,
    wire: Duplex,
    private readonly services: Services,
    sharedReads: SharedReads,
    grant: Grant | undefined,
    query: URLSearchParams | undefined,
  ) {
    this.writer = new SocketWriter(socket, wire, services.config);
    this.session = new Session(this.writer, services, sharedReads, grant, query);
    this.received = this.session.open();
    const keyDeadline = grant ? undefined : setTimeout(() => this.requireKey(), services.config.authTimeout);

    const count = (chunk: Buffer): void => this.countPartial(chunk.length);
    const pace = (): void => this.pace();
    wire.prependListener("data", count).on("data", pace);
    const onControl = (data: Buffer): void =>
      this.countPartial(-Math.min(this.partialBytes, data.length + controlFrameBytes));
    socket.on("ping", onControl).on("pong", onControl);
    socket.on("message", (data) => this.enqueue(data));
    socket.on("error", (error) => {
      services.logger.debug({ err: error }, "A WebSocket broke the protocol");
      // From here `ws` throws away what it reads, so that the client can finish sending and see why it is closed.
      wire.off("data", count).off("data", pace);
      this.countPartial(-this.partialBytes);
    });
    socket.once("close", () => {
      clearTimeout(keyDeadline);
      this.countPartial(-this.partialBytes);
      this.session.subscriptions.close();
    });
  }

  /** Answers the messages that have arrived, and ignores any further. */
  async finish(): Promise<void> {
    this.stopped = true;
    await this.received;
    await this.session.answered;
  }

  /** Sends the deltas that remain, says that the server is going, and closes. */
  async flushAndClose(): Promise<void> {
    await this.session.subscriptions.flush();
    this.writer.end(closeCodes.goingAway, shuttingDown);
    this.socket.resume();
  }

  private enqueue(data: RawData): void {
    this.countPartial(-this.partialBytes);
    if (this.stopped || !Buffer.isBuffer(data)) return;
    const { decoding, incoming } = this.services;
    const cost = data.length + messageOverhead;
    const semaphore = decoding.semaphoreFor(data.length);
    this.pendingBytes += cost;
    incoming.used += cost;
    const release = (): void => {
      semaphore?.leave(data.length);
      this.pendingBytes -= cost;
      incoming.used -= cost;
      this.pace();
    };
    this.received = this.received.then(async () => {
      // Answers can be far larger than their messages, so a client that reads none gets no more made.
      while (this.writer.full) await this.writer.room();
      if (semaphore) await semaphore.enter(data.length);
      await this.session.receive(data);
      this.session.answered.then(release);
    });
  }

  private countPartial(bytes: number): void {
    this.partialBytes += bytes;
    this.services.incoming.used += bytes;
  }

  private requireKey(): void {
    if (!this.session.authenticated) this.writer.end(closeCodes.policy, keyMissing);
  }

  private pace(): void {
    const { writer, socket } = this;
    const { incoming } = this.services;
    if (this.partialBytes > smallBytes) {
      this.requireKey();
      if (incoming.exceeded && writer.open) {
        noteRefusedWrite(incoming.refusal(), this.services);
        writer.end(closeCodes.tryLater, incoming.refusal());
      }
    }
    // A message cannot be skipped, and the rest of a refused one must not be kept.
    const refused = this.partialBytes > smallBytes && !writer.open;
    if (refused || writer.full || this.pendingBytes > (incoming.exceeded ? 0 : mostPendingBytes)) socket.pause();
    else if (socket.isPaused) socket.resume();
    if (!writer.full || this.awaitingRoom) return;
    this.awaitingRoom = true;
    writer.room().then(() => {
      this.awaitingRoom = false;
      this.pace();
    });
  }
}
