/** The lines of protocol.ts -> records. A sheet's rows take the road of CSV's, so that both are read by the same rules. */
import { type Batch, peek, prepend } from "../batch.ts";
import { findHeader, sampleRows } from "../csv/header.ts";
import { plainSpaces, readRows } from "../csv/index.ts";
import type { Row } from "../csv/syntax.ts";
import { blankRecords } from "../fields.ts";
import { refusal, type Warnings } from "../messages.ts";
import type { Reading } from "../records.ts";
import type { BinaryFormat, Line } from "./protocol.ts";

type Cells = readonly unknown[];

async function* cellsOf(pieces: AsyncIterable<string>, warnings: Warnings): AsyncGenerator<Cells[]> {
  let unfinished = "";
  for await (const piece of pieces) {
    const texts = (unfinished + piece).split("\n");
    unfinished = texts.pop() ?? "";
    const rows: Cells[] = [];
    for (const text of texts) {
      const line: Line = JSON.parse(text);
      if (Array.isArray(line)) rows.push(line);
      else if ("warning" in line) warnings.add(line.warning, () => line.warning);
      else throw refusal(...line.refusal);
    }
    if (rows.length > 0) yield rows;
  }
}

async function* parquetRecords(batches: AsyncIterable<Cells[]>, { warnings }: Reading): AsyncGenerator<Batch> {
  let columns: string[] | undefined;
  let count = 0;
  for await (const rows of batches) {
    columns ??= rows.shift()?.map(String) ?? [];
    const [names, first, blank] = [columns, count, blankRecords(columns)];
    const records = rows.map((cells) => {
      const record = blank();
      for (const [at, name] of names.entries()) record[name] = cells[at];
      return record;
    });
    count += records.length;
    yield { records, columns, place: (index) => `/${first + index}` };
  }
  if (count === 0) warnings.add("empty", () => "The input has columns, but no rows.");
}

async function* sheetRows(batches: AsyncIterable<Cells[]>): AsyncGenerator<Row[]> {
  let line = 0;
  for await (const batch of batches) {
    const rows = batch.map((values) => {
      const cells = values.map((value) => (value === null ? "" : plainSpaces(String(value))));
      return { cells, values, line: ++line };
    });
    yield rows.filter(({ cells }) => cells.length > 0);
  }
}

async function* sheetRecords(batches: AsyncIterable<Cells[]>, reading: Reading): AsyncGenerator<Batch> {
  const join = (head: Row[], next: Row[]): Row[] => head.concat(next);
  const { head, rest } = await peek(sheetRows(batches), [], join, (rows) => rows.length >= sampleRows);
  if (head.length === 0) return reading.warnings.add("empty", () => "The input is empty.");
  const header = findHeader(head.slice(0, sampleRows), reading.options);
  async function* fromHeader(): AsyncGenerator<Row[]> {
    for await (const rows of prepend(head, rest)) yield rows.filter(({ line }) => line >= (header.line ?? 0));
  }
  const rows = yield* readRows(fromHeader(), { header }, reading);
  if (rows === 0) reading.warnings.add("empty", () => "The input has a header, but no rows.");
}

export function recordsOf(
  format: BinaryFormat,
  pieces: AsyncIterable<string>,
  reading: Reading,
): AsyncGenerator<Batch> {
  return (format === "parquet" ? parquetRecords : sheetRecords)(cellsOf(pieces, reading.warnings), reading);
}
