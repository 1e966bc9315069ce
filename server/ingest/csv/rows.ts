/**
 * The rows under one header -> records. Keeps records back, in their order, only from a number such as `1,234`
 * until another number shows the decimal mark.
 */
import { type Batch, mostUnsettled } from "../batch.ts";
import { blankRecords, type Fields, fold } from "../fields.ts";
import { located, option, refusal, show } from "../messages.ts";
import type { Reading } from "../records.ts";
import { Column, type Conventions, Doubt } from "./column.ts";
import type { Layout } from "./layout.ts";
import { columnCount, namesOf, unnamedWarning, widthOf } from "./names.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";
import type { Row } from "./syntax.ts";

const doubtfulNulls = ["NA", "None", "none", "nil", "-"];
const nullSpellings = [
  ...doubtfulNulls,
  ...["N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "(null)", "\\N", "NaN", "nan", "NaT", "undefined"],
];
const logNulls = ["-", "(empty)"];
const marks = { ".": ".", point: ".", ",": ",", comma: "," } as const;
const mostColumns = 16_384;
/** A sheet does not store the empty cells at the end of a row. Up to this column they are null, as in CSV. */
const mostFilled = 64;
const total = /^(?:grand |sub)?totals?:?$/i;
const rowCount = /^\(\d+ rows?(?: affected)?\)$/;

interface Open {
  readonly record: Fields;
  readonly column: Column;
  readonly doubt: Doubt;
}

function conventionsOf({ options: { nulls, decimal }, warnings }: Reading, { isLog }: Layout): Conventions {
  return {
    nulls: new Set(nulls?.split(",").map((word) => word.trim()) ?? (isLog ? logNulls : nullSpellings)),
    doubtfulNulls: new Set(nulls === undefined && !isLog ? doubtfulNulls : []),
    decimal: decimal && marks[decimal],
    warnings,
  };
}

export class RowReader {
  rows = 0;
  private readonly header: readonly string[];
  private readonly firstName: string | undefined;
  private readonly conventions: Conventions;
  private readonly columns: Column[] = [];
  private names: readonly string[] = [];
  /** The names as they were written, one for each column that has one. */
  private readonly written: readonly string[];
  private records: Fields[] = [];
  private lines: number[] = [];
  private open: Open[] = [];

  /** Without a header, the option `columns` gives the names. With one, it replaces them. */
  constructor(
    header: Row | undefined,
    firstRows: readonly Row[],
    private readonly layout: Layout,
    private readonly reading: Reading,
  ) {
    const given = reading.options.columns?.split(",").map((name) => name.trim());
    const cells = header?.cells.slice(layout.isLog ? 1 : 0).map((cell) => cell.trim()) ?? given ?? [];
    this.header = cells.slice(0, widthOf(cells));
    this.firstName = cells.find(Boolean);
    this.written = given ?? this.header;
    this.conventions = conventionsOf(reading, layout);
    const { delimiter } = layout;
    const named = this.written.length;
    this.widenTo(delimiter === undefined ? named : columnCount(named, firstRows, delimiter), header?.line ?? 1);
  }

  /** The records that are ready. */
  read(rows: readonly Row[]): Batch {
    const fresh: Open[] = [];
    const blank = blankRecords(this.names);
    const isSheet = this.layout.delimiter === undefined;
    for (const row of rows) {
      if (!this.isData(row)) continue;
      const record = blank();
      let index = 0;
      for (const column of this.columns) {
        const stored = row.values?.[index];
        const cell = row.cells[index++];
        // Filling short rows with nulls would let a few bytes take the memory of the widest header.
        if (cell === undefined && (!isSheet || index > mostFilled)) break;
        const value =
          typeof stored === "number" ? column.readStored(stored, row.line) : column.read(cell?.trim() ?? "", row.line);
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
    return { records, place: (index) => `line ${lines[index]}`, columns: this.names };
  }

  /** Refuses the input if records are still kept back. */
  end(): void {
    const [first] = this.open;
    if (first) throw first.column.ambiguity(first.doubt);
    for (const column of this.columns) column.end();
  }

  private widenTo(count: number, line: number): void {
    const { options, table, warnings } = this.reading;
    const [place, named] = [`line ${line}`, this.written.length];
    if (count > mostColumns) throw refusal("invalid_csv", place, `A file may have ${mostColumns} columns.`);
    if (count > named) warnings.add("unnamed", () => located(place, unnamedWarning(named, count)));
    this.names = namesOf(
      Array.from({ length: count }, (_, at) => this.written[at] ?? ""),
      place,
      warnings,
    );
    for (const name of this.names.slice(this.columns.length)) {
      const isKey = table !== undefined && fold(name) === fold(table.key ?? this.names[0] ?? "");
      const conventions = isKey ? { ...this.conventions, nulls: new Set<string>() } : this.conventions;
      this.columns.push(new Column(name, fold(name) === fold(options.id ?? "id"), conventions));
    }
  }

  private settle(fresh: readonly Open[]): void {
    const marks = new Set(this.columns.flatMap(({ mark }) => mark ?? []));
    const shown: DecimalMark | undefined = marks.size === 1 ? [...marks][0] : undefined;
    // A point is a decimal point, unless the file has the semicolons or the decimal commas of other regions.
    // Between commas, the "1,2" of another column is as likely a list, so it raises the doubt but cannot settle it.
    const regional = this.layout.delimiter === ";" || marks.has(",");
    const plain = !regional ? "." : this.layout.delimiter === "," ? undefined : shown;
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
    const { delimiter, isLog } = this.layout;
    if (isLog && start.startsWith("#")) return this.checkDirective(row);
    // Files that were joined end to end repeat their header.
    if (
      start === this.firstName &&
      cells.length >= this.header.length &&
      this.header.every((name, at) => cells[at]?.trim() === name)
    )
      return false;
    if (this.isRemark(start, cells)) {
      const message = `${show(cells.join(delimiter ?? " "))} was skipped as a comment or a total.`;
      this.reading.warnings.add("remark", () => located(`line ${line}`, message));
      return false;
    }
    if (delimiter === undefined && widthOf(cells) > width) this.widenTo(widthOf(cells), line);
    if (cells.length === width || delimiter === undefined) return true;
    if (
      cells.length < width
        ? this.reading.options.shortRows === "pad"
        : cells.slice(width).every((cell) => cell.trim() === "")
    ) {
      return true;
    }
    const advice =
      cells.length < width
        ? `If its last cells are meant to be empty, set ${option("shortRows")} to pad.`
        : `Put quotes around a cell that holds ${show(delimiter)}, or set ${option("delimiter")} or ${option("headerLine")}.`;
    const counts = `This row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, but the header has ${width}.`;
    throw refusal("invalid_csv", `line ${line}`, `${counts} ${advice}`);
  }

  /** Logs that were joined end to end may differ in their columns. */
  private checkDirective({ cells: [directive = "", ...names], line }: Row): false {
    if (!/^#fields/i.test(directive) || names.join().replace(/,$/, "") === this.header.join()) return false;
    throw refusal(
      "invalid_csv",
      `line ${line}`,
      "The log has other fields from here on. Read each log as a file of its own.",
    );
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
    return (
      (cells.some(isBlank) || (this.layout.delimiter === undefined && cells.length < this.columns.length)) &&
      others.every((cell) => readNumber(cell.trim()) !== undefined)
    );
  }
}
