/** The first lines of a CSV file -> its delimiter and the line of its header. */
import { CsvError, parse } from "csv-parse/sync";
import { readDate } from "../dates.ts";
import { option, refusal, show } from "../messages.ts";
import type { EventOptions } from "../options.ts";
import { readNumber } from "./numbers.ts";
import { linesIn, syntax } from "./syntax.ts";

export interface Layout {
  readonly delimiter: string;
  readonly headerLine: number;
  /** The first line above the header that has text, if any has. */
  readonly title?: string;
}

interface Row {
  readonly cells: readonly string[];
  readonly line: number;
  readonly filled: number;
}

interface Candidate {
  readonly delimiter: string;
  readonly rows: readonly Row[];
  /** The commonest number of cells in a row. */
  readonly width: number;
  readonly header: Row | undefined;
  /** The share of the rows that have `width` cells. */
  readonly regularity: number;
}

/** Where two fit equally well the earlier wins, since commas are common in names and numbers. */
const delimiters = ["\t", ";", "|", ","];
const sampleRows = 200;
const separatorLine = /^"?sep=([^"\n])"?[,;\t ]*(?:\n|$)/i;

/** A fault in the sample is left for the reader of the whole file, which reports it at its line. */
function rowsOf(sample: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  let line = 1;
  const keep = (cells: string[]): string[] => {
    const filled = cells.filter((cell) => cell.trim() !== "").length;
    if (filled > 0) rows.push({ cells, line, filled });
    line += linesIn(cells);
    return cells;
  };
  try {
    parse(sample, { ...syntax(delimiter), to: sampleRows, on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
  }
  return rows;
}

function isValue(cell: string): boolean {
  return /\d/.test(cell) && (readNumber(cell.trim()) !== undefined || readDate(cell.trim(), undefined) !== undefined);
}

function candidate(sample: string, delimiter: string): Candidate {
  const rows = rowsOf(sample, delimiter);
  const counts = new Map<number, number>();
  // Titles and comments have no say.
  const tabular = rows.filter(({ filled }) => filled > 1);
  for (const { cells } of tabular) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 1, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  const fullest = Math.max(0, ...rows.map(({ cells, filled }) => (cells.length === width ? filled : 0)));

  // The header is the fullest row of names before the data begins. A spreadsheet pads its titles to the same width.
  let header: Row | undefined;
  for (const row of rows) {
    const hasValues = row.cells.some(isValue);
    if (hasValues && row.filled >= fullest) break;
    if (!hasValues && row.filled > (header?.filled ?? 0)) header = row;
    // A column of row numbers has no name.
    if (header && header.filled + (header.cells[0] === "" ? 1 : 0) >= Math.max(fullest, 2)) break;
  }
  if (header?.filled === 1 && width > 1) header = undefined;
  return { delimiter, rows, width, header, regularity: count / Math.max(1, rows.length) };
}

/** A delimiter must split the header: in `12,5;7,25` the commas are as regular as the semicolon. */
function score({ header, width, regularity }: Candidate): number {
  const splitsHeader = header !== undefined && header.filled > 1;
  return (splitsHeader ? 2 : 0) + (splitsHeader && header.cells.length === width ? 1 : 0) + regularity;
}

function choose(sample: string): Candidate {
  const tried = delimiters.filter((delimiter) => sample.includes(delimiter)).map((each) => candidate(sample, each));
  const [best] = tried.sort((a, b) => score(b) - score(a));
  return best ?? candidate(sample, ",");
}

export function oneLineHint(head: string): string {
  return head.includes("\n")
    ? ""
    : " All of it is on one line: with curl, use --data-binary, since -d drops line ends.";
}

export function findLayout(head: string, options: EventOptions): Layout {
  const [hint = "", hinted] = separatorLine.exec(head) ?? [];
  const given = options.delimiter?.replace(/^(?:tab|\\t)$/, "\t") ?? hinted;
  const text = hint === "" ? head : `\n${head.slice(hint.length)}`;
  if (options.headerLine !== undefined) {
    const lines = text.split("\n").slice(options.headerLine - 1);
    return { delimiter: given ?? choose(lines.join("\n")).delimiter, headerLine: options.headerLine };
  }
  const { delimiter, rows, header } = given === undefined ? choose(text) : candidate(text, given);
  const [first] = rows;
  if (header)
    return { delimiter, headerLine: header.line, title: first === header ? undefined : first?.cells.join(" ").trim() };
  if (!first) return { delimiter, headerLine: hint === "" ? 1 : 2 };
  const message =
    `CSV needs a header row with the names of its columns, but this starts with ${show(first.cells.join(delimiter))}. ` +
    `Add one, or set ${option("headerLine")} or ${option("delimiter")}.${oneLineHint(head)}`;
  throw refusal("invalid_csv", `line ${first.line}`, message);
}
