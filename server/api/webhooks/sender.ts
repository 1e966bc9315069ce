/**
 * Delivers deltas to one URL: one post at a time, each pattern's in order, and at least once.
 * A post is stored before its first attempt, so that one repeated after a crash has the same id and body, and the
 * receiver can drop it by its id. Costs one durable write for each post, and one more for each pattern on catching up.
 */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import pRetry from "p-retry";
import type { Logger } from "pino";
import type { Services } from "../../app/services.ts";
import type { DeltaPage } from "../../backends/backend.ts";
import { isPassing } from "../failures.ts";
import { allPatterns, Follower } from "../following/follower.ts";
import type { PatternCursor } from "../metrics/state.ts";
import { isEmptyPage, pageMembers } from "../replies.ts";
import { attempt, type Post, PostFailure, type WebhookSettings } from "./post.ts";
import { StoredProgress } from "./progress.ts";

const pageBytes = 128 * 1024;
/** How often to look for what gives no notice, such as this node becoming the one that posts. */
const pollMs = 1000;
/** How often to store the cursors that only skipped deltas. */
const skippedSaveMs = 60_000;
const backOff = { minTimeout: 500, maxTimeout: 5 * 60_000, randomize: true, retries: Number.POSITIVE_INFINITY };
const gone = 410;

interface Unacknowledged {
  readonly post: Post;
  /** After the post's deltas. */
  readonly cursor: string | undefined;
}

/** What this node knows while it is the one that posts. All three maps are by pattern. */
interface Position {
  readonly follower: Follower<DeltaPage>;
  readonly posts: Map<string, Unacknowledged>;
  /** Cursors that are not stored yet: those after a delivered post, and those after skipped deltas. */
  readonly delivered: Map<string, string | undefined>;
  readonly skipped: Map<string, string | undefined>;
}

export class WebhookSender {
  /** True once the receiver has answered 410. */
  disabled = false;
  private readonly progress: StoredProgress;
  private readonly logger: Logger;
  private readonly stopping = new AbortController();
  private readonly cuttingOff = new AbortController();
  private position: Position | undefined;
  private skippedSavedAt = performance.now();
  private wake: (() => void) | undefined;
  private running: Promise<void> | undefined;

  constructor(
    readonly hook: WebhookSettings,
    private readonly services: Services,
  ) {
    this.progress = new StoredProgress(hook, services);
    this.logger = services.logger.child({ pattern: hook.pattern, webhook: hook.name, to: new URL(hook.url).origin });
  }

  /** None while another node posts. */
  cursors(): PatternCursor[] {
    const followed = [...(this.position?.follower.followed ?? [])].filter(({ relevant }) => relevant);
    return followed.map(({ pattern, cursor }) => {
      const post = this.position?.posts.get(pattern)?.post;
      return { pattern, cursor, inFlight: post && JSON.parse(post.body).data.deltas.length };
    });
  }

  async start(): Promise<void> {
    const { pattern } = this.hook;
    await this.progress.create();
    if (pattern !== allPatterns && !(await this.services.patternList.fresh()).has(pattern)) {
      this.logger.warn("A webhook names a pattern that is not registered. It will begin once the pattern is.");
    }
    this.running = this.run();
  }

  /** Lets an attempt in flight finish, unless `cutOff`. */
  async stop(cutOff = false): Promise<void> {
    this.stopping.abort();
    if (cutOff) this.cuttingOff.abort();
    this.wake?.();
    await this.running;
  }

  private get leads(): boolean {
    return this.services.backend.leads(this.progress.key);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted && !this.disabled) {
      await this.step().catch((error: unknown) => {
        this.report(error);
        return sleep(pollMs, undefined, { signal }).catch(() => {});
      });
    }
    if (this.position) await this.save(this.position, true).catch((error: unknown) => this.report(error));
    // A disabled webhook goes on showing in the metrics how far behind it is.
    if (!signal.aborted) await once(signal, "abort");
    this.position?.follower.close();
  }

  private async step(): Promise<void> {
    if (!this.leads) {
      this.position?.follower.close();
      this.position = undefined;
      return this.idle();
    }
    this.position ??= await this.resume();
    const { position } = this;
    const [waiting] = position.posts;
    if (waiting) return this.deliver(position, ...waiting);

    const next = await position.follower.next();
    if (next === undefined) {
      await this.save(position, performance.now() - this.skippedSavedAt >= skippedSaveMs);
      return position.follower.hasWork ? undefined : this.idle();
    }
    const { followed, page, wanted } = next;
    const { pattern, cursor: before } = followed;
    if (wanted && !isEmptyPage(page)) {
      const post = postOf(pattern, page);
      const older = [...position.delivered].filter(([other]) => other !== pattern);
      await Promise.all([
        this.store(position.delivered, older),
        this.progress.write(pattern, { cursor: page.cursor, post }),
      ]);
      position.delivered.delete(pattern);
      position.skipped.delete(pattern);
      position.posts.set(pattern, { post, cursor: page.cursor });
    } else if (followed.relevant && page.cursor !== before) position.skipped.set(pattern, page.cursor);
    position.follower.advance(next);
    if (position.posts.size === 0) await nextTurn();
  }

  private async resume(): Promise<Position> {
    const { backend, metrics } = this.services;
    const { hook, progress } = this;
    await progress.load();
    // Later, a stored post can only be one of a deleted namesake that this node has delivered already.
    let resuming = true;
    const position: Position = {
      posts: new Map(),
      delivered: new Map(),
      skipped: new Map(),
      follower: new Follower(this.services, {
        pattern: hook.pattern,
        tag: hook.tag,
        async startOf(pattern) {
          const { cursor, post } = await progress.read(pattern);
          if (post && resuming) position.posts.set(pattern, { post, cursor });
          return cursor;
        },
        watch: (followed) => backend.watch(followed.pattern, followed),
        read: (pattern, after) => backend.readDeltas(pattern, after, hook.batch, pageBytes),
        onDue: () => this.wake?.(),
        onGap: (pattern) => {
          const message =
            "A webhook's deltas expired, or its pattern was deleted. It goes on from the oldest delta kept.";
          this.logger.error({ of: pattern }, message);
          metrics.webhookGaps.inc({ pattern });
        },
      }),
    };
    await position.follower.open().catch((error: unknown) => {
      position.follower.close();
      throw error;
    });
    resuming = false;
    return position;
  }

  /** Ends without success if the server stops, another node takes over, or the receiver answers 410. */
  private async deliver(position: Position, pattern: string, { post, cursor }: Unacknowledged): Promise<void> {
    const { signal } = this.stopping;
    const { webhookPosts } = this.services.metrics;
    const tryOnce = async (attemptNumber: number): Promise<void> => {
      if (!this.leads) return;
      await attempt(this.hook, post, this.cuttingOff.signal);
      webhookPosts.inc({ pattern, outcome: "delivered" });
      if (attemptNumber > 1) this.logger.info("A webhook is delivering again");
      position.posts.delete(pattern);
      position.delivered.set(pattern, cursor);
    };
    await pRetry(tryOnce, {
      ...backOff,
      signal,
      shouldRetry: () => !this.disabled,
      onFailedAttempt: async ({ error, attemptNumber: failures }) => {
        if (!(error instanceof PostFailure)) throw error;
        webhookPosts.inc({ pattern, outcome: "failed" });
        this.disabled = error.status === gone;
        if (this.disabled) return;
        this.logger.warn({ cause: error.message, failures }, "A webhook's post failed");
        await sleep(Math.min(error.retryAfterMs, backOff.maxTimeout), undefined, { signal });
      },
    }).catch((error: unknown) => {
      if (this.disabled) {
        this.logger.error(
          "A webhook's receiver answered 410 Gone. Nothing more is posted to it until the server restarts.",
        );
      } else if (!signal.aborted) throw error;
    });
  }

  private async save({ delivered, skipped }: Position, skippedToo: boolean): Promise<void> {
    await this.store(delivered, [...delivered]);
    if (!skippedToo) return;
    await this.store(skipped, [...skipped]);
    this.skippedSavedAt = performance.now();
  }

  /** Stores these cursors, and takes them out of `unsaved`. */
  private async store(unsaved: Map<string, unknown>, cursors: readonly [string, string | undefined][]): Promise<void> {
    await Promise.all(cursors.map(([pattern, cursor]) => this.progress.write(pattern, { cursor })));
    for (const [pattern] of cursors) unsaved.delete(pattern);
  }

  private report(error: unknown): void {
    if (!isPassing(error)) this.logger.error({ err: error }, "A webhook could not go on");
  }

  /** Until there may be work. */
  private idle(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.wake?.(), this.stopping.signal.aborted ? 0 : pollMs);
      this.wake = () => {
        clearTimeout(timer);
        this.wake = undefined;
        resolve();
      };
    });
  }
}

function postOf(pattern: string, page: DeltaPage): Post {
  const data = `{"pattern":${JSON.stringify(pattern)},${pageMembers(page)}}`;
  const body = `{"type":"pattern.deltas","timestamp":"${new Date().toISOString()}","data":${data}}`;
  return { id: `msg_${randomUUID()}`, body };
}
