/**
 * What the records of the tables topic add up to: every table, as of any revision that a partition may still need.
 * A change's revision is the offset after its last record, so all nodes agree on it. No I/O.
 *
 * Keeps replaced rows and deleted tables until `dropBefore` passes them, and then names the records that can go.
 * The records that are left give the same tables for every revision from there on.
 */
import { z } from "zod";
import {
  ChangeReader,
  changePartSchema,
  type Table,
  type TableChange,
  TableError,
  Tables,
} from "../../../../runtime/tables/index.ts";
import type { LogRecord } from "../broker/batches.ts";
import { decode } from "../format.ts";

/** A record's key is its change's id and its part. `abandon` ends a change whose writer has gone. */
const recordSchema = z.union([
  /** `replaces` if the rows are those in which a new content differs. */
  changePartSchema.extend({ replaces: z.boolean().optional() }),
  z.object({ kind: z.literal("abandon") }),
]);
export const keyOf = (id: string, part: number | "abandon"): string => `${id}/${part}`;

/** How things stood just before a change. */
export interface Applied {
  /** Of the table, or for a change of one row, of that row. */
  readonly existed: boolean;
  /** The revision of the table's last change other than to one row, or 0. */
  readonly lastBulkChange: number;
}

interface Stored {
  readonly id: string;
  parts: number;
}

interface Unfinished extends Stored {
  readonly reader: ChangeReader;
  readAt: number;
}

interface Deleted {
  readonly table: Table;
  readonly revision: number;
  /** The revisions that must stay stored for its sake, its deletion last. */
  readonly stored: ReadonlySet<number>;
}

export class TableHistory {
  readonly tables = new Tables();
  /** The keys of the records that can go. They must be removed in this order. */
  readonly garbage = new Set<string>();
  private readonly unfinished = new Map<string, Unfinished>();
  private readonly stored = new Map<number, Stored>();
  private readonly bulkChanges = new Map<string, number>();
  /** Oldest first. */
  private readonly deleted: Deleted[] = [];

  constructor(private readonly onApplied: (id: string, outcome: Applied | TableError) => void) {}

  /** The table that had the name at this revision, or else the next to have it. */
  tableAt(name: string, revision: number): Table | undefined {
    for (const one of this.deleted) if (one.revision > revision && one.table.name === name) return one.table;
    return this.tables.get(name);
  }

  lastBulkChange(name: string): number {
    return this.bulkChanges.get(name) ?? 0;
  }

  /** The ids of the unfinished changes of which nothing was read since that wall time. */
  silentSince(time: number): string[] {
    return [...this.unfinished.values()].filter(({ readAt }) => readAt < time).map(({ id }) => id);
  }

  read({ key, value, offset }: Pick<LogRecord, "key" | "value" | "offset">): void {
    if (value === null) this.garbage.delete(String(key));
    const record = decode(recordSchema, value);
    if (!record) return;
    const [id = ""] = String(key).split("/");
    if (record.kind !== "abandon" && record.part === 0) {
      this.unfinished.set(id, { id, parts: 0, reader: new ChangeReader(), readAt: 0 });
    }
    const pending = this.unfinished.get(id);
    if (record.kind === "abandon" || record.part !== pending?.parts) {
      this.unfinished.delete(id);
      this.discard(pending);
      this.garbage.add(String(key));
      return;
    }
    pending.parts++;
    pending.readAt = Date.now();
    const change = pending.reader.add(record);
    if (!change) return;
    this.unfinished.delete(id);
    try {
      const applied = this.apply(change, offset + 1, record.replaces === true);
      this.stored.set(offset + 1, { id, parts: pending.parts });
      this.onApplied(id, applied);
    } catch (error) {
      if (!(error instanceof TableError)) throw error;
      this.discard(pending);
      this.onApplied(id, error);
    }
  }

  /** No partition will read the tables as of an earlier revision again. */
  dropBefore(revision: number): void {
    // `Tables` frees a deleted table at once, which is too early for a partition that is behind.
    const unneeded = this.tables
      .dropBefore(revision)
      .filter((one) => !this.deleted.some(({ stored }) => stored.has(one)));
    const passed = this.deleted.splice(0, this.deleted.filter((one) => one.revision <= revision).length);
    for (const one of [...unneeded, ...passed.flatMap(({ stored }) => [...stored])]) {
      this.discard(this.stored.get(one));
      this.stored.delete(one);
    }
  }

  private apply(change: TableChange, revision: number, replaces: boolean): Applied {
    const { name } = change;
    const table = change.kind === "replace" ? this.tables.get(name) : this.tables.existing(name);
    const row = change.kind === "update" && change.rows.length === 1 && !replaces ? change.rows[0] : undefined;
    const applied = {
      existed: (row ? table?.row(row.key) : table) !== undefined,
      lastBulkChange: this.lastBulkChange(name),
    };
    this.tables.apply(change, revision);
    if (!row) this.bulkChanges.set(name, revision);
    if (table && change.kind === "delete") {
      this.deleted.push({ table, revision, stored: new Set([...table.storedRevisions(), revision]) });
    }
    return applied;
  }

  private discard(change: Stored | undefined): void {
    for (let part = 0; change && part < change.parts; part++) this.garbage.add(keyOf(change.id, part));
  }
}
