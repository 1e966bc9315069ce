/**
 * Finds the groups of deltas that have a key. A record for each key would make every commit write pages all over the
 * database. So the newest entries wait in memory, where a restart puts them back from the details, and are written
 * together as a segment: a hash table whose buckets are records. Neighbouring segments are merged up to a size, and a
 * merge drops the entries of deltas that were trimmed.
 *
 * Keeps a summary of each segment. A search scans the waiting entries, and reads one bucket of each segment.
 */
import type { Key } from "../../../../engine/query.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { prefixes, type SegmentRecord, segmentRecord } from "../store/format.ts";
import { contentOf, textOf } from "../store/record.ts";
import type { Cause, Group } from "./details.ts";
import { Entries, type GroupRef, hashOfKey } from "./entries.ts";

interface Segment extends SegmentRecord {
  /** Its alert numbers go from here up to, and without, `next`. */
  readonly first: number;
}

type Bounds = Pick<Segment, "first" | "next" | "from" | "to">;

/** The alert number from which a pattern's deltas are kept. Infinity if the pattern is gone. */
export type KeptFrom = (pattern: number) => number;

export interface SegmentSizes {
  /** Entries are written once this many wait. */
  readonly least: number;
  /** No merge makes a larger segment, since it would hold up a commit for too long. */
  readonly most: number;
}

const usualSizes: SegmentSizes = { least: 32 * 1024, most: 256 * 1024 };
const entriesPerBucket = 1024;

const sizeOf = ({ patterns }: Segment): number => patterns.reduce((sum, [, entries]) => sum + entries, 0);

/** Errs on the high side. */
const keptSizeOf = ({ patterns }: Segment, keptFrom: KeptFrom): number =>
  patterns.reduce((sum, [pattern, entries, last]) => sum + (last >= keptFrom(pattern) ? entries : 0), 0);

export class AlertIndex {
  private readonly segments: Segment[] = [];
  private readonly waiting = new Entries();
  /** The earliest and the latest time among the alerts since the last segment. */
  private from = Number.POSITIVE_INFINITY;
  private to = Number.NEGATIVE_INFINITY;
  private firstWaiting = 0;

  constructor(
    private readonly store: BufferedStore,
    /** The number that the next delta gets. */
    public nextAlert: number,
    private readonly sizes: SegmentSizes = usualSizes,
  ) {}

  /** Once, before all else. */
  *load(patterns: Iterable<number>): Pausable<void> {
    const { committed } = this.store;
    for (const record of committed.records(prefixes.segments.range())) {
      const first = prefixes.segments.numberOf(record.key);
      this.segments.push({ ...segmentRecord.parse(JSON.parse(textOf(record))), first });
    }
    this.firstWaiting = this.segments.at(-1)?.next ?? 0;
    const groups: (GroupRef & Pick<Cause, "ts" | "keys">)[] = [];
    for (const pattern of patterns) {
      for (const record of committed.records(prefixes.details.within(pattern).range(this.firstWaiting))) {
        for (const line of textOf(record).split("\n").slice(1)) {
          const [alert, , ts, keys]: Group = JSON.parse(line);
          groups.push({ pattern, alert, ts, keys });
        }
        yield;
      }
    }
    for (const group of groups.sort((a, b) => a.alert - b.alert)) this.add(group.pattern, group.alert, group);
  }

  /** A group, by its first delta. Alert numbers must rise. */
  add(pattern: number, alert: number, { ts, keys }: Pick<Cause, "ts" | "keys">): void {
    for (const key of keys) this.waiting.add(hashOfKey(key), pattern, alert);
    this.from = Math.min(this.from, ts);
    this.to = Math.max(this.to, ts);
  }

  /** Forgets the deltas from this number on. They must be in no commit. */
  undoTo(nextAlert: number): void {
    const { waiting } = this;
    while (waiting.count > 0 && waiting.alertAt(waiting.count - 1) >= nextAlert) waiting.count--;
    this.nextAlert = nextAlert;
  }

  /** The groups that begin before that alert number and may have the key, the last first. Use it up before a pause. */
  *find(key: Key, before: number): Generator<GroupRef, void> {
    const hash = hashOfKey(key);
    const isBefore = ({ alert }: GroupRef): boolean => alert < before;
    if (this.firstWaiting < before) yield* this.waiting.find(hash).filter(isBefore);
    for (const segment of this.segments.toReversed()) {
      if (segment.first >= before) continue;
      const bucket = this.bucketOf(segment, hash % 2 ** segment.bits);
      yield* bucket.find(hash).filter(isBefore);
    }
  }

  /** Alert numbers, `first <= n < next`, outside which no alert has a time with `from <= ts < to`. */
  numbersBetween(from: number, to: number): { first: number; next: number } {
    const all = [...this.segments, this.waitingBounds];
    const overlapping = all.filter((bounds) => bounds.to >= from && bounds.from < to);
    return { first: overlapping[0]?.first ?? 0, next: overlapping.at(-1)?.next ?? 0 };
  }

  /** Every record of details must have been written. Returns whether it wrote a segment. */
  save(): boolean {
    if (this.waiting.count < this.sizes.least) return false;
    this.segments.push(this.write(this.waitingBounds, this.waiting));
    this.waiting.count = 0;
    this.from = Number.POSITIVE_INFINITY;
    this.to = Number.NEGATIVE_INFINITY;
    this.firstWaiting = this.nextAlert;
    return true;
  }

  /** Merges two segments, or rewrites one, if that is due. Returns whether it was. */
  compact(keptFrom: KeptFrom): boolean {
    const { segments } = this;
    const sizes = segments.map((segment) => keptSizeOf(segment, keptFrom));
    for (const [index, segment] of segments.entries()) {
      const [size = 0, newer = Number.POSITIVE_INFINITY] = sizes.slice(index, index + 2);
      // With a much smaller one, the same entries would be written again and again.
      const merges = size > 0 && size + newer <= this.sizes.most && size < 2 * newer;
      if (!merges && 2 * size > sizeOf(segment)) continue;
      const old = segments.slice(index, index + (merges ? 2 : 1));
      segments.splice(index, old.length, ...this.merge(old, keptFrom));
      return true;
    }
    return false;
  }

  private get waitingBounds(): Bounds {
    return { first: this.firstWaiting, next: this.nextAlert, from: this.from, to: this.to };
  }

  /** Valid only until the next read. */
  private bucketOf({ first }: Segment, bucket: number): Entries {
    const record = this.store.peek(prefixes.buckets.within(first).key(bucket));
    return new Entries(record && contentOf(record));
  }

  /** Returns the one segment that replaces them, or none. */
  private merge(old: readonly Segment[], keptFrom: KeptFrom): Segment[] {
    const kept = new Entries();
    for (const segment of old) {
      const starts = new Map(segment.patterns.map(([pattern]) => [pattern, keptFrom(pattern)]));
      const isEmpty = keptSizeOf(segment, keptFrom) === 0;
      for (let bucket = 0; bucket < 2 ** segment.bits; bucket++) {
        const entries = isEmpty ? new Entries() : this.bucketOf(segment, bucket);
        for (let index = 0; index < entries.count; index++) {
          const pattern = entries.patternAt(index);
          const alert = entries.alertAt(index);
          if (alert >= (starts.get(pattern) ?? 0)) kept.add(entries.hashAt(index), pattern, alert);
        }
        this.store.remove(prefixes.buckets.within(segment.first).key(bucket));
      }
      this.store.remove(prefixes.segments.key(segment.first));
    }
    const bounds = old.reduce<Bounds | undefined>(
      (a, b) => (a ? { first: a.first, next: b.next, from: Math.min(a.from, b.from), to: Math.max(a.to, b.to) } : b),
      undefined,
    );
    return bounds && kept.count > 0 ? [this.write(bounds, kept)] : [];
  }

  /** The entries of one hash must be in the order of their alert numbers. */
  private write({ first, next, from, to }: Bounds, entries: Entries): Segment {
    const patterns = new Map<number, [pattern: number, entries: number, last: number]>();
    for (let index = 0; index < entries.count; index++) {
      const pattern = entries.patternAt(index);
      const summary = patterns.get(pattern) ?? [pattern, 0, 0];
      if (summary[1]++ === 0) patterns.set(pattern, summary);
      summary[2] = Math.max(summary[2], entries.alertAt(index));
    }
    const bits = Math.max(Math.floor(Math.log2(entries.count / entriesPerBucket)), 0);
    const prefix = prefixes.buckets.within(first);
    for (const [bucket, bytes] of entries.toBuckets(bits).entries()) this.store.put(prefix.key(bucket), bytes);
    const record: SegmentRecord = { next, bits, from, to, patterns: [...patterns.values()] };
    this.store.put(prefixes.segments.key(first), JSON.stringify(record));
    return { ...record, first };
  }
}
