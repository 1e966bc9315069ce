/** Text -> the records of a CSV file. Keeps only the row that it is in the middle of, and what `RowReader` keeps back. */
import { type Batch, type Peeked, prepend } from "../batch.ts";
import { located, option, refusal, show } from "../messages.ts";
import type { Reading } from "../records.ts";
import { countLines } from "../text.ts";
import { filledIn } from "./header.ts";
import { findLayout, type Layout, oneLineHint } from "./layout.ts";
import { RowReader } from "./rows.ts";
import { afterLines, type Row, RowParser } from "./syntax.ts";

const noBreakSpace = /[\u00a0\u2007\u202f]/g;

/** A no-break space looks like a space, and would otherwise make another key or another column name. */
export function plainSpaces(text: string): string {
  return text.replace(noBreakSpace, " ");
}

/** Titles are cut off as text, since they need not be CSV. */
async function* fromLine(first: number, pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let skip = first - 1;
  for await (const piece of pieces) {
    const start = afterLines(piece, skip);
    skip = start === undefined ? skip - countLines(piece) : 0;
    if (start !== undefined) yield piece.slice(start);
  }
}

/** The rows of a CSV file or a sheet, from its header on. Returns how many were data. */
export async function* readRows(
  batches: AsyncIterable<Row[]>,
  layout: Layout,
  reading: Reading,
): AsyncGenerator<Batch, number> {
  const { line, title } = layout.header;
  const place = `line ${line}`;
  if (title !== undefined) {
    const message = `This was taken as the header, and ${show(title)} above it as a title. If not, set ${option("headerLine")}.`;
    reading.warnings.add("title", () => located(place, message));
  }
  const noHeader = (): Error =>
    refusal("invalid_csv", place, `There is no header here. Check ${option("headerLine")}.`);
  let reader: RowReader | undefined;
  for await (const rows of batches) {
    if (!reader && rows.length === 0) continue;
    if (!reader) {
      const header = line === undefined ? undefined : rows.shift();
      if (header && (header.line !== line || filledIn(header) === 0)) throw noHeader();
      reader = new RowReader(header, rows, layout, reading);
    }
    yield reader.read(rows);
  }
  if (!reader && line !== undefined) throw noHeader();
  reader?.end();
  return reader?.rows ?? 0;
}

/** `head` is the start of the text, from which the layout is told. */
export async function* readCsvRecords({ head, rest, ended }: Peeked<string>, reading: Reading): AsyncGenerator<Batch> {
  const { options, limits, warnings } = reading;
  const layout = findLayout(plainSpaces(head), options);
  const parser = new RowParser(layout.delimiter, layout.firstLine, limits.maxEventBytes, !layout.isLog);
  async function* rows(): AsyncGenerator<Row[]> {
    // A small file is one batch, so that its last row has a say in how its first is read.
    let last = "";
    for await (const piece of fromLine(layout.firstLine, prepend(head, rest))) {
      if (ended) last += piece;
      else yield parser.rowsOf(plainSpaces(piece), false);
    }
    yield parser.rowsOf(plainSpaces(last), true);
  }
  if ((yield* readRows(rows(), layout, reading)) > 0) return;
  if (options.format === undefined && !head.includes("\n")) {
    const message = `This is neither JSON nor CSV with rows: ${show(head)}.${oneLineHint(head)}`;
    throw refusal("invalid_json", "line 1", message);
  }
  warnings.add("empty", () => `The input has a header, but no rows.${oneLineHint(head)}`);
}
