/**
 * The changes that can be made to tables, and the JSON that a backend stores of each.
 * A change is stored as one or more parts, under its revision. To restore, apply the stored changes in the order of their revisions.
 */
import { z } from "zod";
import { TableContent } from "./content.ts";
import { type Fields, isFields, noFields, type RowChange, type RowKey } from "./rows.ts";

export type TableChange =
  /** Makes or replaces the table, which takes the content over. */
  | { readonly kind: "replace"; readonly name: string; readonly content: TableContent }
  /** Puts or removes rows, all at once. No key may come twice. */
  | { readonly kind: "update"; readonly name: string; readonly rows: readonly RowChange[] }
  /** Deletes the table with all its old rows. One that is made under the name later is a new table. */
  | { readonly kind: "delete"; readonly name: string };

/** A bare key; a key with its fields; or a key with null, which removes it. */
type StoredRow = RowKey | [RowKey, Fields | null];

function isKey(value: unknown): value is RowKey {
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean";
}

function isStoredRow(value: unknown): value is StoredRow {
  return isKey(value) || (Array.isArray(value) && isKey(value[0]) && (value[1] === null || isFields(value[1])));
}

export const changePartSchema = z.object({
  kind: z.enum(["replace", "update", "delete"]),
  name: z.string(),
  keyField: z.string().optional(),
  /** Counts from 0. */
  part: z.int().nonnegative(),
  /** A change counts only once its last part is stored. */
  last: z.boolean(),
  // One test for the whole array: a schema for each row would copy a million of them.
  rows: z.custom<StoredRow[]>((rows) => Array.isArray(rows) && rows.every(isStoredRow), "Expected the rows of a table"),
});

export type ChangePart = z.infer<typeof changePartSchema>;

/** A part ends with the row that takes its JSON past this many characters. */
const partLength = 128 * 1024;

/** Lazy, so that it can be written in slices. Read the parts of a replacement before the table is changed again. */
export function* partsOf(change: TableChange): Generator<ChangePart> {
  const keyField = change.kind === "replace" ? change.content.keyField : undefined;
  const header = { kind: change.kind, name: change.name, ...(keyField === undefined ? {} : { keyField }) };
  const all = change.kind === "replace" ? change.content.rows() : change.kind === "update" ? change.rows : [];
  let rows: StoredRow[] = [];
  let length = 0;
  let part = 0;
  for (const { key, fields } of all) {
    if (length > partLength) {
      yield { ...header, part: part++, last: false, rows };
      rows = [];
      length = 0;
    }
    const row: StoredRow = fields === noFields ? key : [key, fields ?? null];
    rows.push(row);
    length += JSON.stringify(row).length + 1;
  }
  yield { ...header, part, last: true, rows };
}

/** Puts changes together again from their parts. A first part discards a change that was never finished. */
export class ChangeReader {
  private content = new TableContent(undefined);
  private rows: RowChange[] = [];
  private nextPart = 0;

  /** Returns the change with its last part. */
  add({ kind, name, keyField, part, last, rows }: ChangePart): TableChange | undefined {
    if (part === 0) {
      if (kind === "replace") this.content = new TableContent(keyField);
      this.rows = [];
    } else if (part !== this.nextPart)
      throw new Error(`Part ${this.nextPart} of a change to the table ${name} is missing.`);
    this.nextPart = last ? 0 : part + 1;
    for (const row of rows) {
      const key = isKey(row) ? row : row[0];
      const fields = isKey(row) ? noFields : (row[1] ?? undefined);
      if (kind === "replace") this.content.add({ key, fields: fields ?? noFields });
      else this.rows.push({ key, fields });
    }
    if (!last) return undefined;
    if (kind !== "replace") return kind === "update" ? { kind, name, rows: this.rows } : { kind, name };
    const { content } = this;
    this.content = new TableContent(undefined);
    return { kind, name, content };
  }
}
