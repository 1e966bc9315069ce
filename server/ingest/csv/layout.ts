/** The first lines of a CSV file -> its delimiter and its header. */
import { CsvError, parse } from "csv-parse/sync";
import { option } from "../messages.ts";
import type { EventOptions } from "../options.ts";
import { filledIn, findHeader, type Header, sampleRows, shapeOf } from "./header.ts";
import { linesIn, type Row, syntax } from "./syntax.ts";

export interface Layout {
  readonly header: Header;
  /** Left out for a sheet. */
  readonly delimiter?: string;
  /** The line at which the header, or else the data, begins. */
  readonly firstLine?: number;
  /** A log of Zeek or of a web server. Lines such as `#fields` describe it, and a quote is a character like any other. */
  readonly isLog?: boolean;
}

/** Where two fit equally well the earlier wins, since commas are common in names and numbers. */
const delimiters = ["\t", ";", "|", ","];
const separatorLine = /^"?sep=([^"\n])"?[,;\t ]*(?:\n|$)/i;
const fieldsLine = /^((?:#.*\n){0,20}?)#fields(?:(\t)|:( ))/i;
/** Also one that the end of the sample cuts short. */
const quotedCell = /(?<=(?:^|[\n\t;|,]) ?)"[^"]*(?:""[^"]*)*(?:"(?= ?(?:[\n\t;|,]|$))|$)/g;

/** A fault in the sample is left for the reader of the whole file, which reports it at its line. */
function rowsOf(sample: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  let line = 1;
  const keep = (cells: string[]): string[] => {
    const row = { cells, line };
    if (filledIn(row) > 0) rows.push(row);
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

/** A delimiter must split the header: in `12,5;7,25` the commas are as regular as the semicolon. */
function score(sample: string, delimiter: string, columns: number | undefined): number {
  const rows = rowsOf(sample, delimiter);
  const { header, width, regularity } = shapeOf(rows);
  if (columns !== undefined) return (width === columns ? 2 : 0) + regularity;
  // Rows that are regular from the first on, with no header. Split at their commas, they could seem to have one.
  if (!header && delimiter !== "," && rows[0]?.cells.length === width && regularity >= 0.9) return 4;
  const splitsHeader = header !== undefined && filledIn(header) > 1;
  return (splitsHeader ? 2 : 0) + (splitsHeader && header.cells.length === width ? 1 : 0) + regularity;
}

function chooseDelimiter(text: string, columns: number | undefined): string {
  // What stands between quotes has no say. A point for a comma leaves a number a number.
  const sample = text.replace(quotedCell, (cell) => cell.replace(/[\n\t;|]/g, " ").replaceAll(",", "."));
  const tried = delimiters.filter((delimiter) => sample.includes(delimiter));
  const scored = tried.map((delimiter) => ({ delimiter, score: score(sample, delimiter, columns) }));
  return scored.sort((a, b) => b.score - a.score)[0]?.delimiter ?? ",";
}

export function oneLineHint(head: string): string {
  return head.includes("\n")
    ? ""
    : " All of it is on one line: with curl, use --data-binary, since -d drops line ends.";
}

export function findLayout(head: string, options: EventOptions): Required<Layout> {
  const [, above, tab, space = " "] = (options.headerLine === undefined && fieldsLine.exec(head)) || [];
  if (above !== undefined) {
    const line = above.split("\n").length;
    return { delimiter: tab ?? space, header: { line }, firstLine: line, isLog: true };
  }
  const [hint = "", hinted] = separatorLine.exec(head) ?? [];
  const text = hint === "" ? head : `\n${head.slice(hint.length)}`;
  const fromHeader = text.split("\n").slice((options.headerLine ?? 1) - 1);
  const delimiter =
    options.delimiter?.replace(/^(?:tab|\\t)$/, "\t") ??
    hinted ??
    chooseDelimiter(fromHeader.join("\n"), options.columns?.split(",").length);
  const header = findHeader(rowsOf(text, delimiter), options, ` or ${option("delimiter")}.${oneLineHint(head)}`);
  return { delimiter, header, firstLine: header.line ?? (hint === "" ? 1 : 2), isLog: false };
}
