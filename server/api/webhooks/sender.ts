/**
 * Delivers one pattern's deltas to one URL, in order and at least once.
 * Keeps, in the backend, a cursor and the one post that is not acknowledged yet. A post is stored before its first
 * attempt, so that one repeated after a crash has the same id and body, and the receiver can drop it by its id.
 * Costs one durable write for each post, and one more on catching up.
 */
import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import { z } from "zod";
import type { Services } from "../../app/services.ts";
import type { DeltaPage } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { isPassing } from "../failures.ts";
import { isEmptyPage, pageMembers } from "../replies.ts";
import { attempt, type Post, type WebhookSettings } from "./post.ts";

const pageBytes = 128 * 1024;
/** How often to look for what gives no notice, such as this node becoming the one that posts. */
const pollMs = 1000;
const firstBackOffMs = 500;
const longestBackOffMs = 5 * 60_000;

/** Part of the stored format. Without a cursor, reading starts at the oldest delta. */
const progressSchema = z.object({
  cursor: z.string().optional(),
  post: z.object({ id: z.string(), body: z.string() }).optional(),
});
type Progress = z.output<typeof progressSchema>;

/** Doubles with each failure, less up to a quarter so that many webhooks do not retry in step. */
export function backOffMs(failures: number, retryAfterMs: number): number {
  const doubled = Math.min(firstBackOffMs * 2 ** (failures - 1), longestBackOffMs) * (1 - Math.random() / 4);
  return Math.max(doubled, Math.min(retryAfterMs, longestBackOffMs));
}

export class WebhookSender {
  /** All before it has been delivered. Empty if unknown, or if another node is posting. */
  cursor = "";
  readonly pattern: string;
  private readonly job: string;
  private readonly logger: Logger;
  private progress: Progress | undefined;
  private unsaved = false;
  private failures = 0;
  private changed = false;
  private stopping = false;
  private resting: { wake: () => void; untilDeltas: boolean } | undefined;
  private attempting: AbortController | undefined;
  private running: Promise<void> | undefined;

  constructor(
    private readonly hook: WebhookSettings,
    private readonly services: Services,
  ) {
    this.pattern = hook.pattern;
    this.job = `webhook:${hook.pattern}:${hook.name}`;
    this.logger = services.logger.child({ pattern: hook.pattern, webhook: hook.name, to: new URL(hook.url).origin });
  }

  /** A webhook that is new begins with the deltas that come after this call. */
  async start(): Promise<void> {
    const { backend } = this.services;
    if ((await backend.recall(this.job)) === undefined) await this.save({ cursor: await this.endOfDeltas() });
    this.progress = undefined;
    this.running = this.run();
  }

  /** Lets an attempt in flight finish, unless `cutOff`. */
  async stop(cutOff = false): Promise<void> {
    this.stopping = true;
    if (cutOff) this.attempting?.abort();
    this.resting?.wake();
    await this.running;
  }

  private async endOfDeltas(): Promise<string | undefined> {
    try {
      return (await this.services.backend.position(this.pattern)).cursor;
    } catch (error) {
      if (!(error instanceof Problem && error.status === 404)) throw error;
      this.logger.warn("A webhook names a pattern that is not registered. It will begin once the pattern is.");
      return undefined;
    }
  }

  private async run(): Promise<void> {
    const onDeltas = (): void => {
      this.changed = true;
      if (this.resting?.untilDeltas) this.resting.wake();
    };
    const unwatch = this.services.backend.watch(this.pattern, { onDeltas, onDeleted: onDeltas });
    while (!this.stopping) await this.step().catch((error) => this.recover(error));
    unwatch();
    if (this.unsaved && this.progress) await this.save(this.progress).catch((error) => this.recover(error));
  }

  private async step(): Promise<void> {
    const { backend } = this.services;
    if (!backend.leads(this.job)) {
      this.progress = undefined;
      this.cursor = "";
      return this.rest(pollMs, false);
    }
    this.progress ??= progressSchema.parse(JSON.parse((await backend.recall(this.job)) ?? "{}"));
    const { cursor, post } = this.progress;
    this.cursor = (post && this.cursor) || (cursor ?? "");
    if (post) return this.deliver(post, cursor);

    this.changed = false;
    const page = await backend.readDeltas(this.pattern, cursor, this.hook.batch, pageBytes);
    if (!isEmptyPage(page)) return this.save({ cursor: page.cursor, post: this.postOf(page) });
    this.progress = { cursor: page.cursor };
    if (this.unsaved) await this.save(this.progress);
    if (!page.more && !this.changed) await this.rest(pollMs, true);
  }

  private postOf(page: DeltaPage): Post {
    const data = `{"pattern":${JSON.stringify(this.pattern)},${pageMembers(page)}}`;
    const body = `{"type":"pattern.deltas","timestamp":"${new Date().toISOString()}","data":${data}}`;
    return { id: `msg_${randomUUID()}`, body };
  }

  private async deliver(post: Post, cursor: string | undefined): Promise<void> {
    this.attempting = new AbortController();
    const failure = await attempt(this.hook, post, this.attempting);
    this.services.metrics.webhookPosts.inc({ pattern: this.pattern, outcome: failure ? "failed" : "delivered" });
    if (failure) {
      const retryInMs = Math.round(backOffMs(++this.failures, failure.retryAfterMs));
      this.logger.warn({ cause: failure.cause, failures: this.failures, retryInMs }, "A webhook's post failed");
      return this.rest(retryInMs, false);
    }
    if (this.failures > 0) this.logger.info("A webhook is delivering again");
    this.failures = 0;
    this.progress = { cursor };
    this.unsaved = true;
  }

  private async save(progress: Progress): Promise<void> {
    await this.services.backend.remember(this.job, JSON.stringify(progress));
    this.progress = progress;
    this.unsaved = false;
  }

  private async recover(error: unknown): Promise<void> {
    if (error instanceof Problem && error.code === "cursor_expired" && this.progress?.cursor !== undefined) {
      this.logger.error(
        "A webhook's deltas expired, or its pattern was deleted. It goes on from the oldest delta kept.",
      );
      this.services.metrics.webhookGaps.inc({ pattern: this.pattern });
      this.progress = {};
      this.unsaved = true;
      return;
    }
    const unregistered = error instanceof Problem && error.status === 404;
    if (!unregistered && !isPassing(error)) this.logger.error({ err: error }, "A webhook could not go on");
    await this.rest(pollMs, unregistered);
  }

  private rest(ms: number, untilDeltas: boolean): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.resting = undefined;
        resolve();
      };
      const timer = setTimeout(wake, this.stopping ? 0 : ms);
      this.resting = { wake, untilDeltas };
    });
  }
}
