/**
 * How far one webhook has come, as the backend stores it. For each pattern there is a cursor, and the one post that is
 * not acknowledged yet. A webhook of all patterns also stores, once, where each pattern was when the webhook was new.
 */
import { z } from "zod";
import type { Services } from "../../app/services.ts";
import { allPatterns } from "../following/follower.ts";
import type { WebhookSettings } from "./post.ts";

/** Both are part of the stored format. Without a cursor, reading starts at the oldest delta. */
const progressSchema = z.object({
  cursor: z.string().optional(),
  post: z.object({ id: z.string(), body: z.string() }).optional(),
});
const startsSchema = z.object({ starts: z.array(z.tuple([z.string(), z.string()])).default([]) });

export type Progress = z.output<typeof progressSchema>;

export class StoredProgress {
  /** Also names the job that one node of a cluster leads. */
  readonly key: string;
  private readonly ofAll: boolean;
  private starts: ReadonlyMap<string, string> = new Map();

  constructor(
    private readonly hook: WebhookSettings,
    private readonly services: Pick<Services, "backend" | "patternList">,
  ) {
    this.key = `webhook:${hook.pattern}:${hook.name}`;
    this.ofAll = hook.pattern === allPatterns;
  }

  /** A webhook that is new begins with the deltas that come after this call. */
  async create(): Promise<void> {
    const { backend, patternList } = this.services;
    if ((await backend.recall(this.key)) !== undefined) return;
    const patterns = await patternList.fresh();
    const starts = [...patterns].map(([name, { cursor }]) => [name, cursor]);
    const first = this.ofAll ? { starts } : { cursor: patterns.get(this.hook.pattern)?.cursor };
    await backend.remember(this.key, JSON.stringify(first));
  }

  /** Call it before `read`. */
  async load(): Promise<void> {
    if (this.ofAll) this.starts = new Map(startsSchema.parse((await this.recall(this.key)) ?? {}).starts);
  }

  async read(pattern: string): Promise<Progress> {
    return progressSchema.parse((await this.recall(this.keyOf(pattern))) ?? { cursor: this.starts.get(pattern) });
  }

  write(pattern: string, progress: Progress): Promise<void> {
    return this.services.backend.remember(this.keyOf(pattern), JSON.stringify(progress));
  }

  private keyOf(pattern: string): string {
    return this.ofAll ? `${this.key}:${pattern}` : this.key;
  }

  private async recall(key: string): Promise<unknown> {
    const text = await this.services.backend.recall(key);
    return text === undefined ? undefined : JSON.parse(text);
  }
}
