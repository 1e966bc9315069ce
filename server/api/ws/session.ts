/**
 * What one socket's messages mean. Messages take effect, and are answered, in the order sent. A write does not wait for
 * the commit of the one before it, so a producer that keeps several in flight shares commits. Any other message does.
 */

import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import { prepareEvents } from "../../ingest/index.ts";
import { type Grant, requireScope } from "../access/api-keys.ts";
import { asProblem, noteRefusedWrite } from "../failures.ts";
import { publishPrepared } from "../publish.ts";
import { ackFrame, errorFrame } from "./frames.ts";
import { type Message, type MessageOf, readMessage, readUrlSubscription, subjectOf } from "./messages.ts";
import { decodeEvents, parsedEvents, parseMessage } from "./parse-message.ts";
import type { SharedReads } from "./shared-reads.ts";
import type { SocketWriter } from "./socket-writer.ts";
import { Subscriptions } from "./subscriptions.ts";

export class Session {
  /** Resolves when every message received so far has been answered. Never rejects. */
  answered: Promise<void> = Promise.resolve();
  readonly subscriptions: Subscriptions;

  /** `grant` is undefined until a key arrives. `query` is acted on as soon as there is one. */
  constructor(
    private readonly writer: SocketWriter,
    private readonly services: Services,
    sharedReads: SharedReads,
    private grant: Grant | undefined,
    private query: URLSearchParams | undefined,
  ) {
    this.subscriptions = new Subscriptions(writer, services, sharedReads);
  }

  get authenticated(): boolean {
    return this.grant !== undefined;
  }

  /** Acts on the URL. Must have resolved before the first `receive`. */
  async open(): Promise<void> {
    const { query } = this;
    if (!this.authenticated || query === undefined) return;
    this.query = undefined;
    try {
      await this.handle(readUrlSubscription(query), 0);
    } catch (error) {
      this.writer.answer(this.refusal(error, { pattern: query.get("pattern") }));
    }
  }

  /** Resolves when the next message may be received. Never rejects. */
  async receive(data: Buffer): Promise<void> {
    let value: unknown;
    try {
      const parsed = parseMessage(data, this.services.ingestLimits);
      value = parsed.value;
      await this.handle(readMessage(value), data.length, parsed.events);
    } catch (error) {
      this.answerInTurn(this.refusal(error, value));
    }
  }

  private async handle(message: Message, bytes: number, undecoded?: Buffer): Promise<void> {
    if (message.op === "auth") return this.authenticate(message);
    const { grant } = this;
    if (grant === undefined) throw new Problem(401, "unauthorized", 'Send { "op": "auth", "key": "..." } first.');
    requireScope(grant, message.op === "publish" || message.op === "retract" ? "publish" : "subscribe");
    if (message.op === "publish") {
      return this.publish(message, bytes, grant, undecoded).catch((error: unknown) => {
        noteRefusedWrite(error, this.services);
        throw error;
      });
    }
    if (message.op === "retract") return this.retract(message);
    await this.answered;
    if (message.op === "subscribe") return this.subscriptions.subscribe(message);
    this.subscriptions.unsubscribe(message);
  }

  private async authenticate({ key, ref }: MessageOf<"auth">): Promise<void> {
    this.grant = this.services.apiKeys.grantOf(key);
    await this.answered;
    this.writer.answer(JSON.stringify({ op: "authenticated", ref }));
    await this.open();
  }

  private async publish(message: MessageOf<"publish">, bytes: number, grant: Grant, undecoded?: Buffer): Promise<void> {
    const { decoding, ingestLimits } = this.services;
    const began = performance.now();
    const { op: _, ref, events: records, return: wanted, ...options } = message;
    if (wanted) requireScope(grant, "subscribe");
    decoding.admit(bytes);
    const input = undecoded ? await decodeEvents(undecoded, ingestLimits) : parsedEvents(records);
    const prepared = await prepareEvents(input, options, ingestLimits);
    this.acknowledge(ref, publishPrepared(prepared, { bytes, wanted, began }, this.services));
  }

  private retract({ type, id, ref }: MessageOf<"retract">): void {
    const written = this.services.backend.retract({ type, id });
    this.acknowledge(
      ref,
      written.then(({ retracted, late }) => `"retracted":${retracted},"late":${late}`),
    );
  }

  private acknowledge(ref: unknown, members: Promise<string>): void {
    this.answerInTurn(
      members.then(
        (text) => ackFrame(ref, text),
        (error) => this.refusal(error, { ref }),
      ),
    );
  }

  private answerInTurn(frame: string | Promise<string>): void {
    this.answered = this.answered.then(async () => this.writer.answer(await frame));
  }

  private refusal(error: unknown, message: unknown): string {
    const problem = asProblem(error, this.services.logger);
    this.services.metrics.refused(problem);
    return errorFrame(problem, subjectOf(message));
  }
}
