/**
 * Reads a pattern's deltas after a cursor: from the tail where it can, and else from the broker. Partitions are merged
 * by version, then by the time of the cause. Keeps the last few fetches, since a page seldom ends where one does.
 */

import type { EventRef } from "../../../../runtime/events.ts";
import { Problem } from "../../../errors/problem.ts";
import type { DeltaPage } from "../../backend.ts";
import type { Log } from "../broker/log.ts";
import { hashOf } from "../hash.ts";
import { type Entry, isShadow } from "../records.ts";
import { Chunk, countsAfter, type DeltaCounts, entriesIn, type Head } from "./chunk.ts";
import { type Place, readCursor, writeCursor } from "./cursor.ts";
import type { Tail } from "./tail.ts";

interface FetchedRange {
  readonly partition: number;
  readonly from: number;
  readonly next: number;
  readonly chunks: readonly Chunk[];
}

const keptRanges = 32;
/** In records of one partition. */
const longestLookBack = 1024;

const exceeds = (a: DeltaCounts, b: DeltaCounts): boolean => a.deltas > b.deltas || a.truncations > b.truncations;

const precedes = ({ head: a }: Chunk, { head: b }: Chunk): boolean =>
  a.version === b.version ? a.at < b.at : a.version < b.version;

export class DeltaReader {
  private ranges: FetchedRange[] = [];

  constructor(
    private readonly topicId: string,
    private readonly log: Pick<Log, "fetch" | "starts">,
    private readonly tail: Tail,
  ) {}

  cursor(entry: Entry, places: readonly Place[] = this.tail.ends(entry)): string {
    return writeCursor(this.identity(entry), places);
  }

  /** Before the newest `count` deltas, or as many as lie near the end of the log. A truncation counts as one. */
  async rewind(entry: Entry, count: number): Promise<string> {
    const places = this.tail.ends(entry);
    const stacks = await Promise.all(places.map((end, partition) => this.newest(entry, partition, end, count)));
    for (let left = count; left > 0; ) {
      const tops = stacks.map((stack) => stack.at(-1));
      const chunk = tops.reduce((last, top) => (top && (!last || !precedes(top, last)) ? top : last));
      if (!chunk) break;
      const partition = tops.indexOf(chunk);
      const { before, count, truncated } = chunk.head;
      stacks[partition]?.pop();
      left -= count + truncated.length;
      places[partition] = {
        ...before,
        offset: chunk.offset,
        deltas: before.deltas + Math.min(count, Math.max(0, -left)),
      };
    }
    return this.cursor(entry, places);
  }

  async lag(entry: Entry, cursor: string): Promise<number> {
    const total = (places: readonly Place[]): number => places.reduce((sum, { deltas }) => sum + deltas, 0);
    const passed = total(await this.places(entry, cursor));
    return total(this.tail.ends(entry)) - passed;
  }

  async page(entry: Entry, after: string | undefined, limit: number, maxBytes: number): Promise<DeltaPage> {
    const places = await (after === undefined ? this.oldest(entry) : this.places(entry, after));
    const ends = this.tail.ends(entry);
    const headOf = async (partition: number): Promise<Chunk | undefined> => {
      const [place, end] = [places[partition], ends[partition]];
      if (!place || !end || !exceeds(end, place)) return undefined;
      const chunk = await this.find(entry, partition, place, end);
      if (!chunk || exceeds(chunk.head.before, place))
        throw await this.expired(entry, "The deltas after this cursor are no longer kept.");
      return chunk;
    };
    const heads = await Promise.all(places.map((_, partition) => headOf(partition)));

    const deltas: string[] = [];
    const truncated: EventRef[] = [];
    let first: Head | undefined;
    let bytes = 0;
    const hasRoom = (): boolean => deltas.length < limit && truncated.length < limit && bytes < maxBytes;
    while (hasRoom()) {
      const chunk = heads.reduce((best, head) => (head && (!best || precedes(head, best)) ? head : best));
      first ??= chunk?.head;
      if (!chunk || chunk.head.version !== first?.version) break;
      const partition = heads.indexOf(chunk);
      const { before } = chunk.head;
      let passed = (places[partition]?.deltas ?? 0) - before.deltas;
      for (const delta of chunk.deltas.slice(passed, passed + limit)) {
        if (!hasRoom()) break;
        deltas.push(delta);
        bytes += delta.length;
        passed++;
      }
      if (passed < chunk.head.count) {
        places[partition] = { ...before, offset: chunk.offset, deltas: before.deltas + passed };
        break;
      }
      truncated.push(...chunk.head.truncated);
      places[partition] = { ...countsAfter(chunk.head), offset: chunk.offset + 1 };
      heads[partition] = await headOf(partition);
    }
    const cursor = this.cursor(entry, places);
    const { version, shadow } = first ?? { version: entry.version, shadow: isShadow(entry) };
    return { version, ...(shadow && { shadow }), deltas, truncated, cursor, more: heads.some(Boolean) };
  }

  private identity({ name, generation }: Entry): string {
    return `k${hashOf(this.topicId).toString(36)}-${hashOf(name).toString(36)}-${generation}`;
  }

  private async places(entry: Entry, cursor: string): Promise<Place[]> {
    const ends = this.tail.ends(entry);
    const places = readCursor(cursor, this.identity(entry), ends.length);
    if (places?.every((place, partition) => !exceeds(place, ends[partition] ?? place))) return places;
    throw await this.expired(entry, "This cursor is from another log, or from an earlier pattern of this name.");
  }

  private async expired(entry: Entry, detail: string): Promise<Problem> {
    return new Problem(410, "cursor_expired", detail, [], { oldest: this.cursor(entry, await this.oldest(entry)) });
  }

  private async oldest(entry: Entry): Promise<Place[]> {
    const starts = await this.log.starts();
    this.ranges = this.ranges.filter(({ partition, from }) => from >= (starts[partition] ?? 0));
    return Promise.all(
      this.tail.ends(entry).map(async (end, partition) => {
        const first = { offset: entry.from[partition] ?? 0, deltas: 0, truncations: 0 };
        const start = starts[partition] ?? 0;
        if (start <= first.offset) return first;
        const chunk = await this.scan(entry, partition, { ...first, offset: start }, end);
        return chunk ? { ...chunk.head.before, offset: chunk.offset } : end;
      }),
    );
  }

  /** Chunks that follow each other up to `end`, oldest first. Where the tail has too few, looks further and further back. */
  private async newest(entry: Entry, partition: number, end: Place, count: number): Promise<Chunk[]> {
    let chunks = this.tail.recent(entry, partition);
    for (let span = 4; span <= longestLookBack; span *= 4) {
      const first = chunks[0] ? { ...chunks[0].head.before, offset: chunks[0].offset } : end;
      if (entriesIn(first) === 0 || entriesIn(end) - entriesIn(first) >= count) break;
      const earlier: Chunk[] = [];
      let place: Place = { offset: Math.max(0, first.offset - span), deltas: 0, truncations: 0 };
      while (exceeds(first, place)) {
        const chunk = await this.scan(entry, partition, place, first);
        if (!chunk || exceeds(countsAfter(chunk.head), first)) break;
        earlier.push(chunk);
        place = { ...countsAfter(chunk.head), offset: chunk.offset + 1 };
      }
      // Repeats by a stale owner may come first, and leave a gap before the chunks that follow them.
      const joined = earlier.findLastIndex(
        ({ head }, at) => at === 0 || exceeds(head.before, countsAfter(earlier[at - 1]?.head ?? head)),
      );
      if (!exceeds(first, place)) chunks = [...earlier.slice(joined), ...chunks];
    }
    return chunks;
  }

  private async find(entry: Entry, partition: number, place: Place, end: Place): Promise<Chunk | undefined> {
    return this.tail.chunkAt(entry, partition, place) ?? this.scan(entry, partition, place, end);
  }

  /** The first chunk of the pattern that has anything after `place`. */
  private async scan(
    { name, generation }: Entry,
    partition: number,
    place: Place,
    end: Place,
  ): Promise<Chunk | undefined> {
    for (let offset = place.offset; offset < end.offset; ) {
      const { chunks, next } = await this.range(partition, offset);
      const found = chunks.find(
        ({ head, offset: at }) =>
          at >= offset && head.pattern === name && head.generation === generation && exceeds(countsAfter(head), place),
      );
      if (found || next <= offset) return found;
      offset = next;
    }
    return undefined;
  }

  private async range(partition: number, from: number): Promise<Pick<FetchedRange, "chunks" | "next">> {
    const kept = this.ranges.find((one) => one.partition === partition && one.from <= from && from < one.next);
    if (kept) return kept;
    const [fetched] = await this.log.fetch(new Map([[partition, from]]));
    if (!fetched || fetched.gone) return { chunks: [], next: (await this.log.starts())[partition] ?? from };
    const chunks = Chunk.allOf(fetched.records);
    const range = { partition, from, next: fetched.next, chunks };
    this.ranges = [range, ...this.ranges.slice(0, keptRanges - 1)];
    return range;
  }
}
