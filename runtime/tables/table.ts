/**
 * One named table: its contents over time. Keeps a replaced content until `dropBefore` passes the replacement.
 * A revision from before the table was made sees its first rows.
 */
import type { Pausable } from "../pausable.ts";
import type { TableContent } from "./content.ts";
import type { RowChange, RowKey, TableRow } from "./rows.ts";
import { Versions } from "./versions.ts";

export interface TableInfo {
  readonly name: string;
  readonly keyField: string | undefined;
  readonly rows: number;
  /** An estimate of the memory that the current rows take. */
  readonly bytes: number;
  /** And of what older rows take, which kept events still see. */
  readonly oldBytes: number;
  /** Of its last change. */
  readonly revision: number;
}

export interface PageOptions {
  readonly limit: number;
  /** The `cursor` of the page before. */
  readonly after?: number | undefined;
  /** Only the rows whose key contains this text, in any case. */
  readonly search?: string | undefined;
}

export interface TablePage {
  readonly rows: TableRow[];
  readonly cursor: number;
  readonly more: boolean;
}

const rowsBetweenPauses = 4096;

export class Table {
  private readonly contents: Versions<TableContent>;
  /** The memory of the replaced contents. */
  private replacedBytes = 0;

  constructor(
    readonly name: string,
    content: TableContent,
    private revision: number,
  ) {
    this.contents = new Versions(revision, content);
  }

  get current(): TableContent {
    return this.contents.latest.value;
  }

  at(revision: number): TableContent {
    return this.contents.at(revision);
  }

  info(): TableInfo {
    const { keyField, rowCount, bytes, oldBytes } = this.current;
    const { name, revision } = this;
    return { name, keyField, rows: rowCount, bytes, oldBytes: oldBytes + this.replacedBytes, revision };
  }

  row(key: RowKey): TableRow | undefined {
    return this.current.row(key);
  }

  /** Changes to single rows move no other row, so pages neither skip nor repeat one that stays. */
  *page({ limit, after = 0, search = "" }: PageOptions): Pausable<TablePage> {
    const content = this.current;
    const wanted = search.toLowerCase();
    const rows: TableRow[] = [];
    let cursor = after;
    for (; cursor < content.slotCount; cursor++) {
      if (cursor % rowsBetweenPauses === rowsBetweenPauses - 1) yield;
      const row = content.rowIn(cursor);
      if (row === undefined || !String(row.key).toLowerCase().includes(wanted)) continue;
      if (rows.length >= limit) return { rows, cursor, more: true };
      rows.push(row);
    }
    return { rows, cursor, more: false };
  }

  replace(content: TableContent, revision: number): void {
    this.replacedBytes += allBytes(this.current);
    this.contents.add(revision, content);
    this.revision = revision;
  }

  update(rows: readonly RowChange[], revision: number): void {
    this.current.change(rows, revision);
    this.revision = revision;
  }

  /** Adds the revisions that need no longer be stored to `unneeded`. */
  dropBefore(revision: number, unneeded: number[]): void {
    for (const { from, value } of this.contents.dropBefore(revision)) {
      this.replacedBytes -= allBytes(value);
      for (const stored of value.storedRevisions()) unneeded.push(stored);
      unneeded.push(from);
    }
    const oldest = this.at(revision);
    const before = allBytes(oldest);
    oldest.dropBefore(revision, unneeded);
    if (oldest !== this.current) this.replacedBytes -= before - allBytes(oldest);
  }

  /** Every revision of this table that is still stored, each content after its changes. */
  *storedRevisions(): Generator<number> {
    for (const { from, value } of this.contents.since(0)) {
      yield* value.storedRevisions();
      yield from;
    }
  }
}

function allBytes(content: TableContent): number {
  return content.bytes + content.oldBytes;
}
