/**
 * All named tables, under one rising revision: each change has the next. They can be read as of any revision
 * that `dropBefore` has not passed. No I/O: a backend stores each change (changes.ts), applies it here, and
 * deletes the stored changes that `dropBefore` names.
 */
import { quote } from "../../patterns/errors.ts";
import { didYouMean } from "../../patterns/suggest.ts";
import type { Pausable } from "../pausable.ts";
import { mostRows } from "./builder.ts";
import type { TableChange } from "./changes.ts";
import { type TableContent, versionBytes } from "./content.ts";
import { differenceOf } from "./difference.ts";
import { bytesOfRow, comparedKey, TableError } from "./rows.ts";
import { Table, type TableInfo } from "./table.ts";

/** What a runtime needs of tables. */
export interface TableSource {
  readonly revision: number;
  get(name: string): Table | undefined;
  names(): string[];
}

/** The tables as they were at one moment, for a backtest. It copies nothing, but keeps its rows until `close`. */
export interface FrozenTables extends TableSource {
  close(): void;
}

export class Tables implements TableSource {
  private readonly tables = new Map<string, Table>();
  private readonly frozen = new Set<FrozenTables>();
  private unneeded: number[] = [];
  private droppedBefore = 0;
  private latest = 0;

  get revision(): number {
    return this.latest;
  }

  /** An estimate of all their memory, old rows included. */
  get bytes(): number {
    return this.list().reduce((sum, { bytes, oldBytes }) => sum + bytes + oldBytes, 0);
  }

  get(name: string): Table | undefined {
    return this.tables.get(name);
  }

  /** Throws a `TableError` with the nearest name if there is no such table. */
  existing(name: string): Table {
    const table = this.tables.get(name);
    if (table !== undefined) return table;
    throw new TableError("noTable", `There is no table ${quote(name)}.${didYouMean(name, this.names())}`);
  }

  names(): string[] {
    return [...this.tables.keys()].sort();
  }

  list(): TableInfo[] {
    return this.names().map((name) => this.existing(name).info());
  }

  /**
   * The cheapest change that gives the table this content: an update, if few rows differ.
   * That table must not change between the start of this and the `apply`.
   */
  *replacement(name: string, content: TableContent): Pausable<TableChange> {
    const table = this.tables.get(name);
    const rows = table === undefined ? undefined : yield* differenceOf(table.current, content);
    return rows === undefined ? { kind: "replace", name, content } : { kind: "update", name, rows };
  }

  /** About how much `bytes` would grow. Throws the `TableError` that `apply` would, so call it before storing a change. */
  growthOf(change: TableChange): number {
    if (change.kind !== "update") return change.kind === "replace" ? change.content.bytes : 0;
    const { current } = this.existing(change.name);
    let bytes = 0;
    for (const { key, fields } of change.rows) {
      comparedKey(key);
      bytes += versionBytes + (fields === undefined ? 0 : bytesOfRow(key, fields));
      if (current.slotCount >= mostRows && current.row(key) === undefined) {
        throw new TableError("tooLarge", `A table can have at most ${mostRows} rows.`);
      }
    }
    return bytes;
  }

  /** Makes the change, all at once. Revisions may skip numbers. Removing a row or a table that is not there is no error. */
  apply(change: TableChange, revision: number = this.latest + 1): void {
    if (revision <= this.latest) throw new RangeError(`Revision ${revision} does not follow ${this.latest}.`);
    this.growthOf(change);
    const table = this.tables.get(change.name);
    if (change.kind === "replace") {
      if (table === undefined) this.tables.set(change.name, new Table(change.name, change.content, revision));
      else table.replace(change.content, revision);
    } else if (change.kind === "delete") {
      for (const stored of table?.storedRevisions() ?? []) this.unneeded.push(stored);
      this.unneeded.push(revision);
      this.tables.delete(change.name);
    } else if (change.rows.length === 0) this.unneeded.push(revision);
    else table?.update(change.rows, revision);
    this.latest = revision;
  }

  freeze(): FrozenTables {
    const tables = new Map(this.tables);
    const frozen: FrozenTables = {
      revision: this.latest,
      get: (name) => tables.get(name),
      names: () => [...tables.keys()].sort(),
      close: () => void this.frozen.delete(frozen),
    };
    this.frozen.add(frozen);
    return frozen;
  }

  /**
   * Frees the rows that no revision from this one on sees. Returns the revisions whose stored changes can go:
   * delete them together, or in this order. The newest is never among them, so that a restore finds the revision.
   */
  dropBefore(revision: number): number[] {
    let oldest = Math.min(revision, this.latest);
    for (const frozen of this.frozen) oldest = Math.min(oldest, frozen.revision);
    if (oldest > this.droppedBefore) {
      this.droppedBefore = oldest;
      for (const table of this.tables.values()) table.dropBefore(oldest, this.unneeded);
    }
    const all = this.unneeded;
    this.unneeded = all.filter((stored) => stored === this.latest);
    return all.filter((stored) => stored !== this.latest);
  }
}
