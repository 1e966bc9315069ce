/** The first rows of a CSV file or a sheet -> which of them is the header. */
import { readDate } from "../dates.ts";
import { option, refusal, show } from "../messages.ts";
import type { EventOptions } from "../options.ts";
import { readNumber } from "./numbers.ts";
import type { Row } from "./syntax.ts";

export interface Header {
  /** Undefined if there is none, and the option `columns` gives the names. */
  readonly line: number | undefined;
  /** The first line above it that has text, if any has. */
  readonly title?: string | undefined;
}

export interface Shape {
  /** The commonest number of cells in a row. */
  readonly width: number;
  readonly header: Row | undefined;
  /** The share of the rows that have `width` cells. */
  readonly regularity: number;
}

export const sampleRows = 200;

export const filledIn = ({ cells }: Row): number => cells.filter((cell) => cell.trim() !== "").length;

function isValue(cell: string): boolean {
  return /\d/.test(cell) && (readNumber(cell.trim()) !== undefined || readDate(cell.trim(), undefined) !== undefined);
}

/** None of `rows` is blank. */
export function shapeOf(rows: readonly Row[]): Shape {
  const counts = new Map<number, number>();
  // Titles and comments have no say.
  const tabular = rows.filter((row) => filledIn(row) > 1);
  for (const { cells } of tabular) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 1, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  const fullest = Math.max(0, ...rows.map((row) => (row.cells.length === width ? filledIn(row) : 0)));

  // The header is the fullest row of names before the data begins. A spreadsheet pads its titles to the same width.
  let header: Row | undefined;
  let names = 0;
  for (const row of rows) {
    const [hasValues, filled] = [row.cells.some(isValue), filledIn(row)];
    if (hasValues && filled >= fullest) break;
    if (!hasValues && filled > names) [header, names] = [row, filled];
    // A column of row numbers has no name.
    if (header && names + (header.cells[0] === "" ? 1 : 0) >= Math.max(fullest, 2)) break;
  }
  if (names === 1 && width > 1) header = undefined;
  return { width, header, regularity: count / Math.max(1, rows.length) };
}

/** `hint` ends the message if no row can be the header. */
export function findHeader(rows: readonly Row[], options: EventOptions, hint = ""): Header {
  if (options.headerLine !== undefined || options.columns !== undefined) return { line: options.headerLine };
  const [first] = rows;
  if (!first) return { line: 1 };
  const { header } = shapeOf(rows);
  if (header) return { line: header.line, title: first === header ? undefined : first.cells.join(" ").trim() };
  const message =
    `The file needs a header row with the names of its columns, but starts with ${show(first.cells.join(", "))}. ` +
    `If it has none, name the columns with ${option("columns")}. Else set ${option("headerLine")}${hint || "."}`;
  throw refusal("invalid_csv", `line ${first.line}`, message);
}
