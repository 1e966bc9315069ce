/** The shapes of tables. */
import type { EventOptions, Fields, FileOptions } from "./types.ts";

export type TableKey = string | number | boolean;

export interface TableInfo {
  readonly name: string;
  /** The field that holds each row's key. Null if it was made of bare keys. */
  readonly key: string | null;
  /** How many rows it has. */
  readonly size: number;
  /** About how much memory it takes. */
  readonly bytes: number;
  /** The patterns that name it. */
  readonly patterns: readonly string[];
}

export interface TableRow {
  readonly key: TableKey;
  /** The row as it was sent, with its key field. Empty for a bare key. */
  readonly fields: Fields;
}

export interface TablePage extends TableInfo {
  /** The names of the fields in this page's rows. */
  readonly fields: readonly string[];
  readonly rows: readonly TableRow[];
  /** Pass it as `after` for the next page. */
  readonly cursor: string;
  readonly more: boolean;
}

export interface TableQuery {
  /** Only rows whose key contains this text, in any letter case. */
  readonly search?: string;
  readonly after?: string;
  readonly limit?: number;
}

export interface TableOptions extends Omit<FileOptions, keyof EventOptions> {
  /** The field that holds each row's key. By default, the first. */
  readonly key?: string;
  /** Set it if the file has one key on each line, and no header. */
  readonly plain?: boolean;
}
