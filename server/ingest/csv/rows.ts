/**
 * The rows under one header -> records. Keeps records back, in their order, only from a number such as `1,234`
 * until another number shows the decimal mark.
 */
import { type Batch, mostUnsettled } from "../batch.ts";
import { type Fields, fold } from "../fields.ts";
import { located, option, refusal, show, type Warnings } from "../messages.ts";
import type { EventOptions } from "../options.ts";
import { Column, type Conventions, Doubt } from "./column.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";
import type { Row } from "./syntax.ts";

const doubtfulNulls = ["NA", "None", "none", "nil", "-"];
const nullSpellings = [
  ...doubtfulNulls,
  ...["N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "(null)", "\\N", "NaN", "nan", "NaT", "undefined"],
];
const marks = { ".": ".", point: ".", ",": ",", comma: "," } as const;
const mostColumns = 16_384;
const total = /^(?:grand |sub)?totals?:?$/i;
const rowCount = /^\(\d+ rows?(?: affected)?\)$/;

interface Open {
  readonly record: Fields;
  readonly column: Column;
  readonly doubt: Doubt;
}

function conventionsOf({ nulls, decimal }: EventOptions, warnings: Warnings): Conventions {
  return {
    nulls: new Set(nulls?.split(",").map((word) => word.trim()) ?? nullSpellings),
    doubtfulNulls: new Set(nulls === undefined ? doubtfulNulls : []),
    decimal: decimal && marks[decimal],
    warnings,
  };
}

/** A column without a name is named for its position, and one whose name is taken gets a number. */
function namesOf({ cells, line }: Row, warnings: Warnings): string[] {
  const names = new Set<string>();
  for (const [index, cell] of cells.entries()) {
    const written = (index === 0 ? cell.replace(/^# ?(?=\w+$)/, "") : cell) || `column_${index + 1}`;
    let name = written;
    while (names.has(name)) name += `_${index + 1}`;
    if (name !== written) {
      const message = `Two columns are named ${show(written)}, so the later one is called ${show(name)}.`;
      warnings.add("same name", () => located(`line ${line}`, message));
    }
    names.add(name);
  }
  return [...names];
}

export class RowReader {
  rows = 0;
  private readonly header: readonly string[];
  private readonly firstName: string | undefined;
  private readonly columns: readonly Column[];
  private readonly hasProtoColumn: boolean;
  private records: Fields[] = [];
  private lines: number[] = [];
  private open: Open[] = [];

  constructor(
    header: Row,
    private readonly delimiter: string,
    private readonly options: EventOptions,
    private readonly warnings: Warnings,
  ) {
    const cells = header.cells.map((cell) => cell.trim());
    this.header = cells.slice(0, cells.findLastIndex((cell) => cell !== "") + 1);
    this.firstName = cells.find(Boolean);
    if (this.header.length > mostColumns) {
      throw refusal("invalid_csv", `line ${header.line}`, `A file may have ${mostColumns} columns.`);
    }
    const conventions = conventionsOf(options, warnings);
    const names = namesOf({ cells: [...this.header], line: header.line }, warnings);
    this.columns = names.map((name) => new Column(name, fold(name) === fold(options.id ?? "id"), conventions));
    this.hasProtoColumn = names.includes("__proto__");
  }

  /** The records that are ready. */
  read(rows: readonly Row[]): Batch {
    const fresh: Open[] = [];
    for (const row of rows) {
      if (!this.isData(row)) continue;
      // Not a copy of a blank record: V8 gives each copy a shape of its own once a field is added, which is far slower.
      const record: Fields = this.hasProtoColumn ? Object.fromEntries([["__proto__", null]]) : {};
      let index = 0;
      for (const column of this.columns) {
        // Filling short rows with nulls would let a few bytes take the memory of the widest header.
        const cell = row.cells[index++];
        if (cell === undefined) break;
        const value = column.read(cell.trim(), row.line);
        if (value instanceof Doubt) fresh.push({ record, column, doubt: value });
        record[column.name] = value;
      }
      this.rows++;
      this.records.push(record);
      this.lines.push(row.line);
    }
    for (const { column, doubt } of fresh) column.survey(doubt);
    this.settle(fresh);
    if (this.open.length > 0) {
      if (this.records.length > mostUnsettled) this.end();
      return { records: [], place: () => "" };
    }
    const [records, lines] = [this.records, this.lines];
    [this.records, this.lines] = [[], []];
    return { records, place: (index) => `line ${lines[index]}`, tabular: true };
  }

  /** Refuses the input if records are still kept back. */
  end(): void {
    const [first] = this.open;
    if (first) throw first.column.ambiguity(first.doubt);
  }

  private settle(fresh: readonly Open[]): void {
    const marks = new Set(this.columns.flatMap(({ mark }) => mark ?? []));
    const shown: DecimalMark | undefined = marks.size === 1 ? [...marks][0] : undefined;
    // A point is a decimal point, unless the file has the semicolons or the decimal commas of other regions.
    // Between commas, the "1,2" of another column is as likely a list, so it raises the doubt but cannot settle it.
    const regional = this.delimiter === ";" || marks.has(",");
    const plain = !regional ? "." : this.delimiter === "," ? undefined : shown;
    const settles = ({ record, column, doubt }: Open): boolean => {
      const value = column.settle(doubt, doubt.cell.includes(",") ? shown : plain);
      record[column.name] = value;
      return value !== undefined;
    };
    const [oldest] = this.open;
    if (oldest && settles(oldest)) this.open = this.open.filter((open) => !settles(open));
    for (const open of fresh) if (!settles(open)) this.open.push(open);
  }

  private isData(row: Row): boolean {
    const { cells, line } = row;
    const width = this.columns.length;
    const start = cells.find((cell) => cell.trim() !== "")?.trim();
    if (start === undefined) return false;
    // Files that were joined end to end repeat their header.
    if (
      start === this.firstName &&
      cells.length >= width &&
      this.header.every((name, at) => cells[at]?.trim() === name)
    )
      return false;
    if (this.isRemark(start, cells)) {
      const message = `${show(cells.join(this.delimiter))} was skipped as a comment or a total.`;
      this.warnings.add("remark", () => located(`line ${line}`, message));
      return false;
    }
    if (cells.length === width) return true;
    if (
      cells.length < width ? this.options.shortRows === "pad" : cells.slice(width).every((cell) => cell.trim() === "")
    ) {
      return true;
    }
    const advice =
      cells.length < width
        ? `If its last cells are meant to be empty, set ${option("shortRows")} to pad.`
        : `Put quotes around a cell that holds ${show(this.delimiter)}, or set ${option("delimiter")} or ${option("headerLine")}.`;
    const counts = `This row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, but the header has ${width}.`;
    throw refusal("invalid_csv", `line ${line}`, `${counts} ${advice}`);
  }

  /** A full row is data, whatever it starts with: `#1001` is an order's number. */
  private isRemark(start: string, cells: readonly string[]): boolean {
    const isBlank = (cell: string): boolean => cell.trim() === "";
    if (start.startsWith("#") || start.startsWith("(")) {
      const alone = this.columns.length > 1 && cells.slice(1).every(isBlank);
      return start.startsWith("#")
        ? alone || (/^#\s/.test(start) && cells.length !== this.columns.length)
        : alone && rowCount.test(start);
    }
    if (start.length > 12 || !total.test(start)) return false;
    const others = cells.filter((cell) => !isBlank(cell)).slice(1);
    return cells.some(isBlank) && others.every((cell) => readNumber(cell.trim()) !== undefined);
  }
}
