/** Text -> rows of cells. The text's lines end in "\n". */
import { CsvError, type Options, Parser } from "csv-parse";
import { eventTooLarge, refusal } from "../messages.ts";
import { countLines } from "../text.ts";

export interface Row {
  readonly cells: string[];
  /** The line on which it starts. */
  readonly line: number;
}

export function syntax(delimiter: string): Options {
  return { delimiter, record_delimiter: "\n", relax_column_count: true, relax_quotes: true, trim: true };
}

export function linesIn(cells: readonly string[]): number {
  let lines = 1;
  for (const cell of cells) if (cell.includes("\n")) lines += countLines(cell);
  return lines;
}

/** Takes the rows as they are parsed, which spares each of them a turn through the stream's buffer. */
export class RowParser extends Parser {
  #rows: Row[] = [];
  #line: number;
  /** Characters read since a row was last completed. A row of empty cells escapes the parser's own limit. */
  #unfinished = 0;
  readonly #maxRowBytes: number;

  constructor(delimiter: string, firstLine: number, maxRowBytes: number) {
    super({ ...syntax(delimiter), max_record_size: maxRowBytes });
    this.#line = firstLine;
    this.#maxRowBytes = maxRowBytes;
    // The callbacks of `write` and `end` get the same error.
    this.on("error", () => {});
  }

  override push(cells: string[] | null): boolean {
    if (cells === null) return true;
    this.#rows.push({ cells, line: this.#line });
    this.#line += linesIn(cells);
    return true;
  }

  /** The rows that `text` completes. */
  async rowsOf(text: string, isLast: boolean): Promise<Row[]> {
    const error = await new Promise((resolve) => (isLast ? this.end(text, resolve) : this.write(text, resolve)));
    const rows = this.#rows;
    this.#rows = [];
    this.#unfinished = rows.length > 0 ? 0 : this.#unfinished + text.length;
    const place = `line ${this.#line}`;
    if (error && !(error instanceof CsvError)) throw error;
    if (error instanceof CsvError && error.code !== "CSV_MAX_RECORD_SIZE") {
      throw refusal(
        "invalid_csv",
        place,
        'A quote in this row is not closed, or text follows it. Inside a cell, write "".',
      );
    }
    if (error || this.#unfinished > this.#maxRowBytes) throw eventTooLarge(place, this.#maxRowBytes);
    return rows;
  }
}
