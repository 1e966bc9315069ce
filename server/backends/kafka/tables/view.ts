/** The node's one copy of the tables, as one partition sees it: at the revision that the partition's log has reached. */
import { contentOf, type Table, type TableSource, Tables } from "../../../../runtime/tables/index.ts";
import type { TableHistory } from "./history.ts";

export type TablesOverTime = Pick<TableHistory, "tableAt">;

function emptyTable(): Table {
  const tables = new Tables();
  tables.apply({ kind: "replace", name: "empty", content: contentOf([], {}) });
  return tables.existing("empty");
}

/**
 * One node can delete a table just as another registers a pattern that names it. An owner cannot refuse what is in its
 * log, so every table that a pattern names is there, if only as an empty one.
 */
export class TableView implements TableSource {
  revision = 0;
  private readonly named = new Set<string>();
  private readonly empty = emptyTable();

  constructor(private readonly tables: TablesOverTime) {}

  include(names: readonly string[]): void {
    for (const name of names) this.named.add(name);
  }

  get(name: string): Table {
    return this.tables.tableAt(name, this.revision) ?? this.empty;
  }

  names(): string[] {
    return [...this.named];
  }
}
