/**
 * Which revision of the tables each event of one runtime sees. Keeps one entry for each arrival at which the revision
 * had changed, until `dropBefore` passes it. Finding the revision is O(1) for a recent arrival, and O(log n) for an old one.
 */
import { z } from "zod";
import { parseAddress } from "../../patterns/addresses.ts";
import type { TableReader } from "../../patterns/table.ts";
import type { TableSource } from "./tables.ts";
import { Versions } from "./versions.ts";

/** `[arrival, revision]`: events from that arrival on see that revision. */
export const timelineEntrySchema = z.tuple([z.int().nonnegative(), z.int().nonnegative()]);
export const timelineStateSchema = z.array(timelineEntrySchema);
export type TimelineEntry = z.infer<typeof timelineEntrySchema>;

/** The version before every entry. Events older than all tables see revision 0, which is each table's first rows. */
const beforeAll = -1;

export class TableTimeline {
  private readonly revisions = new Versions(beforeAll, 0);

  /** `state` is in order of arrival. */
  constructor(
    private readonly tables: TableSource,
    state: Iterable<TimelineEntry> = [],
  ) {
    for (const [arrival, revision] of state) this.revisions.add(arrival, revision);
  }

  /** Events from this arrival on see the tables as they are now. Call it before adding events. */
  note(nextArrival: number): void {
    const { revision } = this.tables;
    if (revision !== this.revisions.latest.value) this.revisions.add(nextArrival, revision);
  }

  has(name: string): boolean {
    return this.tables.get(name) !== undefined;
  }

  names(): string[] {
    return this.tables.names();
  }

  /** It follows the name, through replacements. While there is no such table, it reads an empty one. */
  reader(name: string): TableReader {
    const { tables, revisions } = this;
    return {
      row(key, arrival) {
        const revision = revisions.at(arrival);
        return tables.get(name)?.at(revision).fieldsOf(key, revision);
      },
      holdsAddress(text, arrival) {
        const address = parseAddress(text);
        if (address === undefined) return null;
        const revision = revisions.at(arrival);
        return tables.get(name)?.at(revision).holds(address, revision) ?? false;
      },
    };
  }

  /** The oldest revision that a kept event sees. `Tables.dropBefore` takes the least of these over all its runtimes. */
  oldestRevision(oldestArrival: number, nextArrival: number): number {
    return oldestArrival >= nextArrival ? this.tables.revision : this.revisions.at(oldestArrival);
  }

  /** Forgets the entries that only earlier events need, and returns their arrivals. */
  dropBefore(oldestArrival: number): number[] {
    return this.revisions.dropBefore(oldestArrival).flatMap(({ from }) => (from === beforeAll ? [] : [from]));
  }

  /** Forgets what was noted for later arrivals, when the events from this one on are taken back. */
  undoTo(nextArrival: number): void {
    this.revisions.dropFrom(nextArrival + 1);
  }

  /**
   * The entries from this arrival on: by default all. To store them cheaply, write with each commit those from its
   * first arrival on, which are mostly none, each under its arrival. Delete those that `dropBefore` names.
   */
  state(fromArrival = 0): TimelineEntry[] {
    return this.revisions.since(fromArrival).map(({ from, value }) => [from, value]);
  }
}
