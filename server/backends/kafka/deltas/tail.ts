/**
 * What this node knows of the end of the deltas topic, from following it: each partition's highest label, where each
 * pattern's deltas end, and the latest chunks, which is all that a subscriber who keeps up ever needs.
 * Drops a chunk whose label it has passed. Keeps chunks up to a limit in bytes, and frees the oldest first.
 */
import { z } from "zod";
import type { Entry } from "../records.ts";
import {
  type Chunk,
  countsAfter,
  deltaCountsSchema,
  entriesIn,
  isAfter,
  type Label,
  labelSchema,
  noLabel,
} from "./chunk.ts";
import type { Place } from "./cursor.ts";

/** What following one partition up to `next` has found. Checkpoints hold one, so that nobody starts from the beginning. */
export const tailStateSchema = z.object({
  next: z.number(),
  label: labelSchema,
  ends: z.array(deltaCountsSchema.extend({ name: z.string(), generation: z.number(), offset: z.number() })),
});
export type TailState = z.infer<typeof tailStateSchema>;
export const emptyTail: TailState = { next: 0, label: noLabel, ends: [] };

interface Stream {
  end: TailState["ends"][number];
  /** By the sum of the counts before each. */
  readonly recent: Map<number, Chunk>;
}

const keptBytes = 32 * 2 ** 20;
const chunkOverhead = 512;

export class Tail {
  private readonly partitions: (Omit<TailState, "ends"> & { streams: Map<string, Stream> })[];
  private readonly kept = new Map<Chunk, Stream>();
  private bytes = 0;

  constructor(tails: readonly TailState[]) {
    this.partitions = tails.map(({ next, label, ends }) => ({
      next,
      label,
      streams: new Map(ends.map((end) => [end.name, { end, recent: new Map() }])),
    }));
  }

  /** False for a repeat. */
  add(partition: number, chunk: Chunk): boolean {
    const state = this.partitions[partition];
    if (!state) return false;
    const { pattern: name, generation, label, before } = chunk.head;
    state.next = chunk.offset + 1;
    if (!isAfter(label, state.label)) return false;
    state.label = label;

    const end = { name, generation, offset: chunk.offset + 1, ...countsAfter(chunk.head) };
    const known = state.streams.get(name);
    const stream = known?.end.generation === generation ? known : { end, recent: new Map<number, Chunk>() };
    state.streams.set(name, stream);
    stream.end = end;
    stream.recent.set(entriesIn(before), chunk);
    this.kept.set(chunk, stream);
    this.bytes += chunk.bytes + chunkOverhead;
    if (this.bytes > keptBytes) this.free();
    return true;
  }

  label(partition: number): Label {
    return this.partitions[partition]?.label ?? noLabel;
  }

  state(partition: number): TailState {
    const state = this.partitions[partition];
    if (!state) return emptyTail;
    return { next: state.next, label: state.label, ends: [...state.streams.values()].map(({ end }) => end) };
  }

  ends(entry: Entry): Place[] {
    return this.partitions.map((_, partition) => {
      const none = { offset: entry.from[partition] ?? 0, deltas: 0, truncations: 0 };
      return this.stream(entry, partition)?.end ?? none;
    });
  }

  /** The chunk that begins at this place, if it is still kept. */
  chunkAt(entry: Entry, partition: number, place: Place): Chunk | undefined {
    return this.stream(entry, partition)?.recent.get(entriesIn(place));
  }

  /** Oldest first. */
  recent(entry: Entry, partition: number): Chunk[] {
    return [...(this.stream(entry, partition)?.recent.values() ?? [])];
  }

  private stream({ name, generation }: Entry, partition: number): Stream | undefined {
    const stream = this.partitions[partition]?.streams.get(name);
    return stream?.end.generation === generation ? stream : undefined;
  }

  private free(): void {
    for (const [chunk, stream] of this.kept) {
      if (this.bytes <= keptBytes * 0.75) return;
      this.kept.delete(chunk);
      stream.recent.delete(entriesIn(chunk.head.before));
      this.bytes -= chunk.bytes + chunkOverhead;
    }
  }
}
