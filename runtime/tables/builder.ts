/** Makes a table's content from plain rows, aside from the table in use. Each row costs O(1), so the caller sets the slices. */
import { quote } from "../../patterns/errors.ts";
import { TableContent } from "./content.ts";
import { isFields, rowOf, TableError } from "./rows.ts";

export interface BuildOptions {
  /** The field that holds each row's key. The default is the first field of the first row. */
  readonly key?: string | undefined;
  /** The most memory that the rows may take. */
  readonly maxBytes?: number | undefined;
}

/** Just under what one `Map` can hold. */
export const mostRows = 16_000_000;

export class TableBuilder {
  readonly content: TableContent;
  private readonly maxBytes: number;
  private readonly nextRow = (): string => `Row ${this.content.rowCount + 1}`;

  constructor({ key, maxBytes = Number.POSITIVE_INFINITY }: BuildOptions = {}) {
    this.content = new TableContent(key);
    this.maxBytes = maxBytes;
  }

  /** Takes an object, which it keeps and does not copy, or a bare key. `place` names it in an error, such as `Line 7`. */
  add(value: unknown, place: () => string = this.nextRow): void {
    const { content } = this;
    if (content.keyField === undefined && isFields(value)) content.keyField = Object.keys(value)[0];
    const row = rowOf(value, content.keyField, place);
    if (content.rowCount === mostRows) throw new TableError("tooLarge", `A table can have at most ${mostRows} rows.`);
    if (!content.add(row)) {
      const first = String(content.row(row.key)?.key);
      const spelling = first === String(row.key) ? "" : `, which equals ${quote(first)}`;
      const field = isFields(value) ? ` The key field is ${quote(content.keyField ?? "")}.` : "";
      throw new TableError("invalid", `${place()} repeats the key ${quote(String(row.key))}${spelling}.${field}`);
    }
    if (content.bytes > this.maxBytes) {
      throw new TableError("tooLarge", `The first ${content.rowCount} rows need more than ${this.maxBytes} bytes.`);
    }
  }
}

/** All at once, for a caller that may go on to change its objects: they are copied. */
export function contentOf(rows: Iterable<unknown>, options: BuildOptions = {}): TableContent {
  if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows)) {
    throw new TableError(
      "invalid",
      "The rows of a table must be an array, or another iterable, of objects or of keys.",
    );
  }
  const builder = new TableBuilder(options);
  for (const row of rows) {
    if (!isFields(row)) builder.add(row);
    else builder.add(Object.values(row).some(isNested) ? structuredClone(row) : { ...row });
  }
  return builder.content;
}

function isNested(value: unknown): boolean {
  return typeof value === "object" && value !== null;
}
