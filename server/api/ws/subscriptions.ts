/** The subscriptions of one socket: at most one for each pattern, and one to `*` for each tag. */
import type { Services } from "../../app/services.ts";
import { Problem } from "../../errors/problem.ts";
import { allPatterns } from "../following/follower.ts";
import { AllSubscription, type Cursors } from "./all-subscription.ts";
import type { MessageOf } from "./messages.ts";
import type { SharedReads } from "./shared-reads.ts";
import type { SocketWriter } from "./socket-writer.ts";
import { Subscription } from "./subscription.ts";

function invalid(key: string, message: string): Problem {
  return new Problem(400, "invalid_request", message, [{ path: `/${key}`, message }]);
}

/** A pattern that is missing from the result starts at its oldest delta. */
function cursorsIn(after: NonNullable<MessageOf<"subscribe">["after"]>): Cursors {
  if (after === "earliest") return new Map();
  if (typeof after === "string")
    throw invalid("after", 'For "*", after is "earliest", or an object with a cursor for each name.');
  return new Map(
    Object.entries(after).flatMap(([name, cursor]) => (cursor && cursor !== "earliest" ? [[name, cursor]] : [])),
  );
}

export class Subscriptions {
  private readonly byPattern = new Map<string, Subscription>();
  private readonly byTag = new Map<string | undefined, AllSubscription>();

  constructor(
    private readonly writer: SocketWriter,
    private readonly services: Services,
    private readonly sharedReads: SharedReads,
  ) {}

  /** A second subscription takes the place of the first. With no position of its own, it goes on from the first one's. */
  async subscribe(message: MessageOf<"subscribe">): Promise<void> {
    if (!this.writer.open) return;
    await (message.pattern === allPatterns ? this.subscribeToAll(message) : this.subscribeToOne(message));
  }

  /** `*` without a tag ends those of all tags. */
  unsubscribe({ pattern, tag, ref }: MessageOf<"unsubscribe">): void {
    if (pattern !== allPatterns) this.byPattern.get(pattern)?.end();
    else for (const all of this.byTag.values()) if (tag === undefined || all.tag === tag) all.end();
    this.writer.answer(JSON.stringify({ op: "unsubscribed", ref, pattern, tag }));
  }

  async flush(): Promise<void> {
    await Promise.all(this.all().map((subscription) => subscription.flush()));
  }

  close(): void {
    for (const subscription of this.all()) subscription.end();
  }

  private all(): (Subscription | AllSubscription)[] {
    return [...this.byPattern.values(), ...this.byTag.values()];
  }

  private async subscribeToOne({ pattern, tag, after, snapshot = false, ref }: MessageOf<"subscribe">): Promise<void> {
    if (tag !== undefined) throw invalid("tag", 'A tag goes only with the pattern "*".');
    if (typeof after === "object") throw invalid("after", 'For one pattern, after is a cursor or "earliest".');
    if (snapshot && after !== undefined)
      throw invalid("snapshot", "A snapshot sets its own cursor, so it cannot go with after.");
    const earlier = this.byPattern.get(pattern);
    earlier?.end();
    const subscription = new Subscription(pattern, this.writer, this.services, this.sharedReads);
    await this.start(this.byPattern, pattern, subscription, async () => {
      const version = await subscription.locate(after ?? earlier?.cursor, snapshot);
      return { ref, pattern, version, cursor: subscription.cursor };
    });
  }

  private async subscribeToAll({ pattern, tag, after, snapshot, ref }: MessageOf<"subscribe">): Promise<void> {
    if (snapshot) throw invalid("snapshot", 'A snapshot is of one pattern, so it cannot go with "*".');
    const given = after === undefined ? undefined : cursorsIn(after);
    const earlier = this.byTag.get(tag);
    earlier?.end();
    const subscription = new AllSubscription(tag, this.writer, this.services, this.sharedReads);
    await this.start(this.byTag, tag, subscription, async () => {
      await subscription.locate(given ?? earlier?.cursors);
      return { ref, pattern, tag, cursors: Object.fromEntries(subscription.cursors) };
    });
  }

  /** `locate` gives the members of the answer. */
  private async start<Key, Kind extends Subscription | AllSubscription>(
    running: Map<Key, Kind>,
    key: Key,
    subscription: Kind,
    locate: () => Promise<object>,
  ): Promise<void> {
    running.set(key, subscription);
    subscription.signal.addEventListener("abort", () => running.delete(key));
    try {
      this.services.subscriptions.holdUntil(subscription.signal);
      const members = await locate();
      subscription.signal.throwIfAborted();
      this.writer.answer(JSON.stringify({ op: "subscribed", ...members }));
      subscription.begin();
    } catch (error) {
      subscription.end();
      throw error;
    }
  }
}
