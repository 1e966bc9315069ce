/** The user's tables, in memory. tables.ts says how the parts fit together. */
export { type BuildOptions, contentOf, TableBuilder } from "./builder.ts";
export { type ChangePart, ChangeReader, changePartSchema, partsOf, type TableChange } from "./changes.ts";
export type { TableContent } from "./content.ts";
export { type Fields, type RowChange, type RowKey, rowWithKey, TableError, type TableRow } from "./rows.ts";
export type { PageOptions, Table, TableInfo, TablePage } from "./table.ts";
export { type FrozenTables, type TableSource, Tables } from "./tables.ts";
export { TableTimeline, type TimelineEntry, timelineEntrySchema, timelineStateSchema } from "./timeline.ts";
