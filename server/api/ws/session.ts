/**
 * What one socket's messages mean. Messages take effect, and are answered, in the order sent. A write does not wait for
 * the commit of the one before it, so a producer that keeps several in flight shares commits. Any other message does.
 */

import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import { prepareEvents } from "../../ingest/index.ts";
import { type Grant, requireScope } from "../access/api-keys.ts";
import { asProblem } from "../failures.ts";
import { publishedMembers } from "../replies.ts";
import { ackFrame, errorFrame } from "./frames.ts";
import { type Message, type MessageOf, readMessage, readUrlSubscription, subjectOf } from "./messages.ts";
import { decodeEvents, parsedEvents, parseMessage } from "./parse-message.ts";
import type { SharedReads } from "./shared-reads.ts";
import type { SocketWriter } from "./socket-writer.ts";
import { Subscription } from "./subscription.ts";

export class Session {
  /** Resolves when every message received so far has been answered. Never rejects. */
  answered: Promise<void> = Promise.resolve();
  private readonly subscriptions = new Map<string, Subscription>();

  /** `grant` is undefined until a key arrives. `query` is acted on as soon as there is one. */
  constructor(
    private readonly writer: SocketWriter,
    private readonly services: Services,
    private readonly sharedReads: SharedReads,
    private grant: Grant | undefined,
    private query: URLSearchParams | undefined,
  ) {}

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

  async flush(): Promise<void> {
    await Promise.all([...this.subscriptions.values()].map((subscription) => subscription.flush()));
  }

  close(): void {
    for (const subscription of this.subscriptions.values()) subscription.end();
  }

  private async handle(message: Message, bytes: number, undecoded?: Buffer): Promise<void> {
    if (message.op === "auth") return this.authenticate(message);
    const { grant } = this;
    if (grant === undefined) throw new Problem(401, "unauthorized", 'Send { "op": "auth", "key": "..." } first.');
    requireScope(grant, message.op === "publish" || message.op === "retract" ? "publish" : "subscribe");
    if (message.op === "publish") return this.publish(message, bytes, grant, undecoded);
    if (message.op === "retract") return this.retract(message);
    await this.answered;
    if (message.op === "subscribe") return this.subscribe(message);
    this.subscriptions.get(message.pattern)?.end();
    this.writer.answer(JSON.stringify({ op: "unsubscribed", ref: message.ref, pattern: message.pattern }));
  }

  private async authenticate({ key, ref }: MessageOf<"auth">): Promise<void> {
    this.grant = this.services.apiKeys.grantOf(key);
    await this.answered;
    this.writer.answer(JSON.stringify({ op: "authenticated", ref }));
    await this.open();
  }

  private async publish(message: MessageOf<"publish">, bytes: number, grant: Grant, undecoded?: Buffer): Promise<void> {
    const { backend, decoding, ingestLimits, metrics } = this.services;
    const began = performance.now();
    const { op: _, ref, events: records, return: wanted, ...options } = message;
    const returnDeltas = wanted === "deltas";
    if (returnDeltas) requireScope(grant, "subscribe");
    decoding.admit(bytes);
    const input = undecoded ? await decodeEvents(undecoded, ingestLimits) : parsedEvents(records);
    const { events, warnings } = await prepareEvents(input, options, ingestLimits);
    const written = backend.publish(events, { bytes, returnDeltas }).then((published) => {
      metrics.published(published, began);
      return publishedMembers(published, warnings);
    });
    this.acknowledge(ref, written);
  }

  private retract({ type, id, ref }: MessageOf<"retract">): void {
    const written = this.services.backend.retract({ type, id });
    this.acknowledge(
      ref,
      written.then(({ retracted, late }) => `"retracted":${retracted},"late":${late}`),
    );
  }

  private async subscribe({ pattern, after, snapshot = false, ref }: MessageOf<"subscribe">): Promise<void> {
    if (snapshot && after !== undefined) {
      const detail = "A snapshot sets its own cursor, so it cannot go with after.";
      throw new Problem(400, "invalid_request", detail, [{ path: "/snapshot", message: detail }]);
    }
    if (!this.writer.open) return;
    // A second subscription takes the place of the first. With no position of its own, it goes on from the first one's.
    const earlier = this.subscriptions.get(pattern);
    earlier?.end();
    const subscription = new Subscription(pattern, this.writer, this.services, this.sharedReads);
    this.subscriptions.set(pattern, subscription);
    subscription.signal.addEventListener("abort", () => this.subscriptions.delete(pattern));
    try {
      this.services.subscriptions.holdUntil(subscription.signal);
      const version = await subscription.locate(after ?? earlier?.cursor, snapshot);
      this.writer.answer(JSON.stringify({ op: "subscribed", ref, pattern, version, cursor: subscription.cursor }));
      subscription.begin();
    } catch (error) {
      subscription.end();
      throw error;
    }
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
