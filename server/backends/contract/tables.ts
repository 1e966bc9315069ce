/**
 * The user's tables. A change resolves once it is durable and every later event will see it, on any node.
 * A change may also reject with a `TableError`. One that would pass `maxTableBytes` rejects with `tablesTooLarge`.
 */
import type { RowChange, TableContent, Tables } from "../../../runtime/tables/index.ts";

export type ReadableTables = Pick<Tables, "revision" | "bytes" | "get" | "existing" | "names" | "list" | "freeze">;

export interface TableMethods {
  /** Shows every change that has been acknowledged, on any node. A backtest takes its `freeze()`. */
  tables(): Promise<ReadableTables>;
  /** Makes or replaces the table, all at once. It takes `content` over. */
  putTable(name: string, content: TableContent): Promise<{ created: boolean }>;
  /** Puts or removes one row of a table that exists. `existed` says whether there was such a row before. */
  changeRow(table: string, row: RowChange): Promise<{ existed: boolean }>;
  /** Rejects with `tableInUse` while a pattern names it, and with a `TableError` if there is no such table. */
  deleteTable(name: string): Promise<void>;
}
