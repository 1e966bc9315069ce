/**
 * Reads the deltas of many patterns, future ones too, and leaves out those of versions that ran in shadow or lacked the
 * tag. Keeps a cursor and a watcher for each pattern, and no timer. A quiet pattern costs nothing, and busy ones are read
 * a page each in turn. One caller drives it: `next`, then `advance` once the page is dealt with.
 */
import type { Pattern } from "../../../patterns/schema.ts";
import type { Services } from "../../app/services.ts";
import type { CurrentPattern, DeltaPage, Watcher } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";

export const allPatterns = "*";

export interface FollowedPattern extends Watcher {
  readonly pattern: string;
  /** Undefined before the oldest delta kept. */
  cursor: string | undefined;
  /** False while none of its versions has been wanted. Nothing is lost then if its deltas are skipped. */
  relevant: boolean;
}

interface Entry extends FollowedPattern {
  current: CurrentPattern;
  /** Whether it was told of deltas since its last read began. */
  changed: boolean;
  /** The last version that was looked up in its history. */
  judged?: { version: number; wanted: boolean };
  unwatch?: () => void;
}

export interface FollowerOptions<Page> {
  /** A name, or `*`. */
  readonly pattern: string;
  readonly tag: string | undefined;
  /** Where to start with a pattern that is found. Undefined for its oldest delta. */
  startOf(pattern: string): string | undefined | Promise<string | undefined>;
  watch(followed: FollowedPattern): () => void;
  read(pattern: string, after: string | undefined): Promise<Page>;
  /** `next` may have something new. */
  onDue(): void;
  /** Deltas were lost: the cursor had expired, and reading goes on from the oldest kept. */
  onGap(pattern: string, problem: Problem): void;
  onDeleted?(pattern: string): void;
}

export interface NextPage<Page> {
  readonly followed: FollowedPattern;
  readonly page: Page;
  /** False if the page is only to be skipped. */
  readonly wanted: boolean;
}

export class Follower<Page extends DeltaPage> {
  private readonly entries = new Map<string, Entry>();
  /** Those that may have deltas after their cursors, the longest waiting first. */
  private readonly due = new Set<Entry>();
  private readonly unwatchList: () => void;
  private listChanged = true;
  private closed = false;

  constructor(
    private readonly services: Pick<Services, "backend" | "patternList">,
    private readonly options: FollowerOptions<Page>,
  ) {
    this.unwatchList = services.patternList.watch(() => this.noteListChange());
  }

  get followed(): Iterable<FollowedPattern> {
    return this.entries.values();
  }

  get hasWork(): boolean {
    return this.listChanged || this.due.size > 0;
  }

  /** Finds the patterns. Optional, but it saves one read for each pattern that has nothing new. */
  async open(): Promise<void> {
    await this.findPatterns();
    // The watchers are in place by now, so no delta can come unseen after these ends.
    const ends = await this.services.patternList.fresh();
    for (const entry of this.due) {
      if (!entry.changed && entry.cursor === ends.get(entry.pattern)?.cursor) this.due.delete(entry);
    }
  }

  /** Undefined if there is nothing to read. After an error, or without `advance`, the same page comes again. */
  async next(): Promise<NextPage<Page> | undefined> {
    while (this.hasWork && !this.closed) {
      if (this.listChanged) await this.findPatterns();
      const [entry] = this.due;
      if (entry === undefined) continue;
      entry.changed = false;
      try {
        const page = await this.options.read(entry.pattern, entry.cursor);
        const wanted = await this.isWanted(entry, page);
        if (this.due.has(entry)) return { followed: entry, page, wanted };
      } catch (error) {
        this.recover(entry, error);
      }
    }
    return undefined;
  }

  advance({ followed, page, wanted }: NextPage<Page>): void {
    const entry = this.entries.get(followed.pattern);
    if (entry !== followed) return;
    entry.cursor = page.cursor;
    entry.relevant ||= wanted;
    this.due.delete(entry);
    if (page.more || entry.changed) this.due.add(entry);
  }

  close(): void {
    this.closed = true;
    this.unwatchList();
    for (const entry of this.entries.values()) entry.unwatch?.();
    this.due.clear();
  }

  private noteListChange(): void {
    this.listChanged = true;
    this.options.onDue();
  }

  private async findPatterns(): Promise<void> {
    const { pattern } = this.options;
    this.listChanged = false;
    try {
      const all = await this.services.patternList.cached();
      const fresh: CurrentPattern[] = [];
      for (const current of pattern === allPatterns ? all.values() : [all.get(pattern) ?? []].flat()) {
        const entry = this.entries.get(current.name);
        if (entry === undefined) fresh.push(current);
        else this.update(entry, current);
      }
      for (const entry of await Promise.all(fresh.map((current) => this.entryFor(current)))) {
        if (this.closed) return;
        entry.unwatch = this.options.watch(entry);
        this.entries.set(entry.pattern, entry);
        this.due.add(entry);
      }
    } catch (error) {
      this.listChanged = true;
      throw error;
    }
  }

  private update(entry: Entry, current: CurrentPattern): void {
    entry.current = current;
    entry.relevant ||= this.wants(current.compiled.definition);
  }

  private async entryFor(current: CurrentPattern): Promise<Entry> {
    const relevant = await this.wasEverWanted(current);
    const entry: Entry = {
      pattern: current.name,
      cursor: relevant ? await this.options.startOf(current.name) : current.cursor,
      relevant,
      current,
      changed: false,
      onDeltas: () => {
        entry.changed = true;
        this.due.add(entry);
        this.options.onDue();
      },
      onDeleted: () => {
        this.remove(entry);
        this.noteListChange();
      },
    };
    return entry;
  }

  private remove(entry: Entry): void {
    if (this.entries.get(entry.pattern) !== entry) return;
    entry.unwatch?.();
    this.entries.delete(entry.pattern);
    this.due.delete(entry);
    if (entry.relevant) this.options.onDeleted?.(entry.pattern);
  }

  private recover(entry: Entry, error: unknown): void {
    if (!this.due.has(entry)) return;
    if (isNotFound(error)) this.remove(entry);
    else if (error instanceof Problem && error.code === "cursor_expired" && entry.cursor !== undefined) {
      entry.cursor = undefined;
      if (entry.relevant) this.options.onGap(entry.pattern, error);
    } else throw error;
  }

  private hasTag({ tags }: Pattern): boolean {
    return this.options.tag === undefined || (tags?.includes(this.options.tag) ?? false);
  }

  private wants(definition: Pattern): boolean {
    return definition.status !== "shadow" && this.hasTag(definition);
  }

  private async wasEverWanted({ name, version, compiled }: CurrentPattern): Promise<boolean> {
    if (this.wants(compiled.definition)) return true;
    if (version === 1) return false;
    // If it has just been deleted, the first read finds that out.
    const versions = await this.services.backend.versions(name).catch((error: unknown) => {
      if (isNotFound(error)) return [];
      throw error;
    });
    return versions.at(-1)?.version !== 1 || versions.some(({ definition }) => this.wants(definition));
  }

  /** A version that is older than the history counts as having the tags of the oldest in it. */
  private async isWanted(entry: Entry, { version, shadow }: Page): Promise<boolean> {
    if (shadow) return false;
    const { current } = entry;
    if (this.options.tag === undefined || version === current.version) return this.hasTag(current.compiled.definition);
    if (entry.judged?.version !== version) {
      const versions = await this.services.backend.versions(entry.pattern);
      const found = versions.find((one) => one.version === version) ?? versions.at(-1) ?? current.compiled;
      entry.judged = { version, wanted: this.hasTag(found.definition) };
    }
    return entry.judged.wanted;
  }
}

function isNotFound(error: unknown): boolean {
  return error instanceof Problem && error.code === "pattern_not_found";
}
