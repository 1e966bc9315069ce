/** Text -> the records of a CSV file. Keeps only the row that it is in the middle of, and what `RowReader` keeps back. */
import { type Batch, type Peeked, prepend } from "../batch.ts";
import { located, option, refusal, show, type Warnings } from "../messages.ts";
import type { EventOptions, IngestLimits } from "../options.ts";
import { countLines } from "../text.ts";
import { findLayout, oneLineHint } from "./layout.ts";
import { RowReader } from "./rows.ts";
import { afterLines, type Row, RowParser } from "./syntax.ts";

/** Titles are cut off as text, since they need not be CSV. */
async function* fromLine(first: number, pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let skip = first - 1;
  for await (const piece of pieces) {
    const start = afterLines(piece, skip);
    skip = start === undefined ? skip - countLines(piece) : 0;
    if (start !== undefined) yield piece.slice(start);
  }
}

/** `head` is the start of the text, from which the layout is told. */
export async function* readCsvRecords(
  { head, rest, ended }: Peeked<string>,
  options: EventOptions,
  limits: IngestLimits,
  warnings: Warnings,
): AsyncGenerator<Batch> {
  const { delimiter, headerLine, title } = findLayout(head, options);
  const place = `line ${headerLine}`;
  if (title !== undefined) {
    const message = `This was taken as the header, and ${show(title)} above it as a title. If not, set ${option("headerLine")}.`;
    warnings.add("title", () => located(place, message));
  }

  const parser = new RowParser(delimiter, headerLine, limits.maxEventBytes);
  let reader: RowReader | undefined;
  function* records(rows: Row[]): Generator<Batch> {
    const header = reader ? undefined : rows.shift();
    if (header?.cells.every((cell) => cell.trim() === "")) throw noHeader(place);
    if (header) reader = new RowReader(header, delimiter, options, warnings);
    if (reader) yield reader.read(rows);
  }
  // A small file is one batch, so that its last row has a say in how its first is read.
  let last = "";
  for await (const piece of fromLine(headerLine, prepend(head, rest))) {
    if (ended) last += piece;
    else yield* records(parser.rowsOf(piece, false));
  }
  yield* records(parser.rowsOf(last, true));
  if (!reader) throw noHeader(place);
  reader.end();
  if (reader.rows > 0) return;
  if (options.format === undefined && !head.includes("\n")) {
    throw refusal(
      "invalid_json",
      "line 1",
      `This is neither JSON nor CSV with rows: ${show(head)}.${oneLineHint(head)}`,
    );
  }
  warnings.add("empty", () => `The input has a header, but no rows.${oneLineHint(head)}`);
}

function noHeader(place: string): Error {
  return refusal("invalid_csv", place, `There is no header here. Check ${option("headerLine")}.`);
}
