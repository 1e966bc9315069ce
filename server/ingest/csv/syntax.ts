/** Text -> rows of cells. The text's lines end in "\n". */
import { CsvError, type Options, parse } from "csv-parse/sync";
import { sliceBytes } from "../batch.ts";
import { eventTooLarge, refusal } from "../messages.ts";
import { countLines } from "../text.ts";

export interface Row {
  readonly cells: string[];
  /** In a sheet, where a cell can be a number or a boolean, and not only its spelling. */
  readonly values?: readonly unknown[];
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

/** Where the text goes on after so many lines. Undefined if it has fewer. */
export function afterLines(text: string, count: number): number | undefined {
  let at = 0;
  for (let line = 0; line < count; line++) {
    at = text.indexOf("\n", at) + 1;
    if (at === 0) return undefined;
  }
  return at;
}

/**
 * Keeps the text of the row that it is in the middle of. The library's own stream would also keep the last whole row
 * until more came, which in a live stream may be hours later.
 */
export class RowParser {
  private readonly options: Options;
  private line: number;
  private unfinished = "";
  /** A long row is tried again only at twice its length, so that its cost stays linear. */
  private retryLength = 0;

  constructor(
    delimiter: string,
    firstLine: number,
    private readonly maxRowBytes: number,
    hasQuotes: boolean,
  ) {
    this.options = { ...syntax(delimiter), max_record_size: maxRowBytes, quote: hasQuotes ? '"' : false };
    this.line = firstLine;
  }

  /** The rows that `piece` completes. */
  rowsOf(piece: string, isLast: boolean): Row[] {
    const text = this.unfinished + piece;
    this.unfinished = text;
    if (!isLast && text.length < this.retryLength) return [];
    const whole = isLast ? text : text.slice(0, text.lastIndexOf("\n") + 1);
    const { parsed, fault } = this.parse(whole);
    const firstLine = this.line;
    const rows = parsed.map((cells) => {
      const row = { cells, line: this.line };
      this.line += linesIn(cells);
      return row;
    });

    this.unfinished = text.slice(fault ? afterLines(whole, this.line - firstLine) : whole.length);
    const { length } = this.unfinished;
    this.retryLength = length < sliceBytes ? 0 : Math.min(2 * length, this.maxRowBytes);
    const place = `line ${this.line}`;
    if (fault && fault !== "CSV_MAX_RECORD_SIZE" && (isLast || fault !== "CSV_QUOTE_NOT_CLOSED")) {
      throw refusal(
        "invalid_csv",
        place,
        'A quote in this row is not closed, or text follows it. Inside a cell, write "".',
      );
    }
    if (fault === "CSV_MAX_RECORD_SIZE" || length > this.maxRowBytes) throw eventTooLarge(place, this.maxRowBytes);
    return rows;
  }

  /** After a fault, the rows before it. */
  private parse(text: string): { parsed: string[][]; fault?: CsvError["code"] } {
    // The library builds an error for each blank or ragged row, even where it allows them, and their stacks are slow.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return { parsed: parse(text, this.options) };
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const to = Number(error.records);
      return { parsed: to > 0 ? parse(text, { ...this.options, to }) : [], fault: error.code };
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }
}
