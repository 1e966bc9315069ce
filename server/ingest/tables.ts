/** Bytes -> the content of one of the user's tables. Rows are read as events are, but no key is read as null. */
import { z } from "zod";
import { isRecord } from "../../patterns/expression/lookup.ts";
import { TableBuilder, type TableContent, TableError } from "../../runtime/tables/index.ts";
import type { Batch } from "./batch.ts";
import { keyOf, wrappedHint } from "./fields.ts";
import { refusal, show, Warnings } from "./messages.ts";
import { fileOptionsSchema, type IngestLimits } from "./options.ts";
import { type Labels, readRecords } from "./records.ts";
import { InputSize } from "./size.ts";

export const tableOptionsSchema = z.object({
  key: z.string().min(1).max(200).optional().describe("The field that holds each row's key (default: the first)"),
  ...fileOptionsSchema.shape,
});

export type TableOptions = z.infer<typeof tableOptionsSchema>;

export interface TableLimits extends IngestLimits {
  /** The most memory that the rows may take. */
  readonly maxTableBytes?: number | undefined;
}

/** An object puts a name such as `2024` first, whatever the order of the columns. */
function keyField({ records: [first], columns }: Batch, key: string | undefined): string | undefined {
  if (key === undefined) return columns?.[0];
  return (isRecord(first) ? keyOf(first, key) : undefined) ?? key;
}

function addRows(builder: TableBuilder, { records, place }: Batch): void {
  let index = 0;
  const thisRow = (): string => "This row";
  try {
    for (; index < records.length; index++) builder.add(records[index], thisRow);
  } catch (error) {
    if (!(error instanceof TableError) || error.kind !== "invalid") throw error;
    throw refusal("invalid_table", place(index), error.message + wrappedHint(records[index]));
  }
}

/** Works in slices. Rejects with a `Problem`, or with a `TableError` if the rows take too much memory. */
export async function readTable(
  bytes: Buffer | AsyncIterable<Buffer>,
  labels: Labels,
  { key, ...options }: TableOptions,
  limits: TableLimits,
): Promise<{ content: TableContent; warnings: string[] }> {
  const warnings = new Warnings();
  const reading = { options, limits, warnings, size: new InputSize(limits), table: { key } };
  const maxBytes = limits.maxTableBytes;
  let builder: TableBuilder | undefined;
  let [columns, first]: [Batch["columns"], unknown] = [undefined, undefined];
  for await (const batch of readRecords(bytes, labels, reading)) {
    columns ??= batch.columns;
    if (batch.records.length === 0) continue;
    first ??= batch.records[0];
    builder ??= new TableBuilder({ key: keyField(batch, key), maxBytes });
    addRows(builder, batch);
  }
  const content = (builder ?? new TableBuilder({ key: key ?? columns?.[0] })).content;
  if (columns?.length === 1 && key === undefined && /\w[@.:]\w|\d{4}/.test(columns[0] ?? "")) {
    const advice = "If it is a key, the file has no header: send it as text/plain, or name it .txt.";
    warnings.add("header", () => `${show(columns[0])} was read as the name of the column. ${advice}`);
  }
  const wrapped = content.rowCount === 1 ? wrappedHint(first) : "";
  if (wrapped !== "") warnings.add("wrapped", () => `The input is one row.${wrapped}`);
  return { content, warnings: warnings.list() };
}
