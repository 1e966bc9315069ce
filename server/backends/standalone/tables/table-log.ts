/**
 * The user's tables, stored as the changes that made them. A row's change is one small record. A change is removed once
 * no kept event can see its rows. Keeps the revisions that it has yet to remove.
 */
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import {
  ChangeReader,
  changePartSchema,
  partsOf,
  type TableChange,
  Tables,
  type TimelineEntry,
} from "../../../../runtime/tables/index.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { countRecord, prefixes } from "../store/format.ts";
import { textOf, Writes } from "../store/record.ts";

export interface EncodedChange {
  readonly change: TableChange;
  readonly revision: number;
  readonly writes: Writes;
}

export class TableLog {
  readonly tables = new Tables();
  /** In the order in which they must go. Those from `removed` on are still stored. */
  private unneeded: number[] = [];
  private removed = 0;
  private committedRevision = 0;

  constructor(
    private readonly store: BufferedStore,
    /** The timeline before this arrival is stored. */
    private savedArrival: number,
  ) {}

  /** Once, before all else. Returns the timeline for the runtime. */
  *load(): Pausable<TimelineEntry[]> {
    const { committed } = this.store;
    const reader = new ChangeReader();
    for (const record of committed.records(prefixes.tables.range())) {
      const change = reader.add(changePartSchema.parse(JSON.parse(textOf(record))));
      if (change) this.tables.apply(change, prefixes.tables.numberOf(record.key));
      yield;
    }
    this.committedRevision = this.tables.revision;
    return Array.from(committed.records(prefixes.timeline.range()), (record) => [
      prefixes.timeline.numberOf(record.key),
      countRecord.parse(Number(textOf(record))),
    ]);
  }

  /** Changes nothing, so events can go on meanwhile. No other change may come between this and `apply`. */
  *encode(change: TableChange): Pausable<EncodedChange> {
    const revision = this.tables.revision + 1;
    const writes = new Writes();
    for (const part of partsOf(change)) {
      writes.put(prefixes.tables.within(revision).key(part.part), JSON.stringify(part));
      yield;
    }
    return { change, revision, writes };
  }

  apply({ change, revision, writes }: EncodedChange): void {
    this.tables.apply(change, revision);
    this.store.writes.add(writes);
  }

  /** Frees the rows that no kept event sees. */
  free({ timeline, oldestArrival, nextArrival }: Runtime): void {
    for (const revision of this.tables.dropBefore(timeline.oldestRevision(oldestArrival, nextArrival))) {
      this.unneeded.push(revision);
    }
    for (const arrival of timeline.dropBefore(oldestArrival)) this.store.remove(prefixes.timeline.key(arrival));
  }

  /** Removes whole changes, until it has removed `limit` records. No commit may be under way. Returns how many. */
  trim(limit: number): number {
    let records = 0;
    for (; records < limit; this.removed++) {
      const revision = this.unneeded[this.removed];
      if (revision === undefined || revision > this.committedRevision) break;
      for (const key of this.store.committed.keys(prefixes.tables.within(revision).range())) {
        this.store.remove(key);
        records++;
      }
    }
    if (2 * this.removed > this.unneeded.length) [this.unneeded, this.removed] = [this.unneeded.slice(this.removed), 0];
    return records;
  }

  /** Completes the writes of a commit. */
  save({ timeline, nextArrival }: Runtime): void {
    if (nextArrival > this.savedArrival) {
      for (const [arrival, revision] of timeline.state(this.savedArrival)) {
        this.store.put(prefixes.timeline.key(arrival), String(revision));
      }
    }
    this.savedArrival = nextArrival;
    this.committedRevision = this.tables.revision;
  }
}
