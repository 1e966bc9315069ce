/**
 * Cuts the deltas of one partition into labelled chunks. The cuts depend on the deltas alone, so that two owners make
 * the same chunks. Drops those up to the label that the deltas topic had reached when this owner began.
 * Keeps a chunk until it is taken, and the counts of each pattern.
 */
import type { EventRef } from "../../../../runtime/events.ts";
import type { NewRecord } from "../broker/log.ts";
import { countsAfter, type DeltaCounts, encodeChunk, type Head, isAfter, type Label } from "../deltas/chunk.ts";
import type { TailState } from "../deltas/tail.ts";
import { type Entry, isShadow } from "../records.ts";

interface Open {
  readonly deltas: string[];
  readonly truncated: EventRef[];
  length: number;
}

/** In UTF-16 code units, each of which is at most three bytes. */
const chunkLength = 128 * 1024;
const headBytes = 1024;

export class Chunker {
  /** The size of what `take` would give. */
  bytes = 0;
  private readonly written: Label;
  private readonly counts: Map<string, DeltaCounts & { generation: number }>;
  private readonly open = new Map<Entry, Open>();
  private sealed: (NewRecord & { readonly label: Label })[] = [];
  private label: Label = [0, 0];
  private at = 0;

  constructor(
    private readonly partition: number,
    { label, ends }: TailState,
    private readonly maxBytes: number,
  ) {
    this.written = label;
    this.counts = new Map(ends.map((end) => [end.name, end]));
  }

  /** The counts include what the records before this offset caused, even while those are still being replayed. */
  get replayEnd(): number {
    return this.written[0] + 1;
  }

  countsOf({ name, generation }: Entry): DeltaCounts {
    const known = this.counts.get(name);
    const { deltas, truncations } = known?.generation === generation ? known : { deltas: 0, truncations: 0 };
    return { deltas, truncations };
  }

  begin(offset: number, at: number): void {
    this.label = [offset, 0];
    this.at = at;
  }

  delta(entry: Entry, text: string): void {
    if (text.length > chunkLength && Buffer.byteLength(text) > this.maxBytes - headBytes) {
      this.truncated(entry, { type: "match_too_large", id: `${this.partition}-${this.label[0]}` });
    } else this.roomFor(entry, text.length + 2).deltas.push(text);
  }

  truncated(entry: Entry, event: EventRef): void {
    this.roomFor(entry, JSON.stringify(event).length).truncated.push(event);
  }

  end(): void {
    for (const [entry, open] of this.open) this.seal(entry, open);
  }

  /** Leaves out what another owner is known to have written meanwhile, as it has after this node's long pause. */
  take(written: Label): NewRecord[] {
    const sealed = this.sealed.filter(({ label }) => isAfter(label, written));
    this.sealed = [];
    this.bytes = 0;
    return sealed;
  }

  private roomFor(entry: Entry, length: number): Open {
    let open = this.open.get(entry);
    if (!open || open.length + length > chunkLength) {
      if (open) this.seal(entry, open);
      open = { deltas: [], truncated: [], length: 0 };
      this.open.set(entry, open);
    }
    open.length += length;
    return open;
  }

  private seal(entry: Entry, { deltas, truncated }: Open): void {
    this.open.delete(entry);
    const label = this.label;
    this.label = [label[0], label[1] + 1];
    if (!isAfter(label, this.written)) return;

    const { name: pattern, generation, version } = entry;
    const before = this.countsOf(entry);
    const shadow = isShadow(entry) || undefined;
    const head: Head = {
      pattern,
      generation,
      version,
      shadow,
      label,
      at: this.at,
      before,
      count: deltas.length,
      truncated,
    };
    const value = encodeChunk(head, deltas);
    this.counts.set(pattern, { generation, ...countsAfter(head) });
    this.sealed.push({ partition: this.partition, key: pattern, value, label });
    this.bytes += value.length;
  }
}
