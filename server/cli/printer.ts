/**
 * Deltas -> NDJSON, a table or CSV on standard output.
 * A table and CSV take their columns from the first rows, which they keep until they have enough or are told to print.
 */

import { once } from "node:events";
import stringWidth from "string-width";
import { isRecord } from "../../patterns/expression/lookup.ts";
import { type Cell, cellOf, csvOf } from "../output/csv.ts";
import { printable } from "./terminal.ts";

export type OutputFormat = "ndjson" | "table" | "csv";
type Match = Readonly<Record<string, unknown>>;

interface Line {
  /** The columns before those of the match: `diff`, and `pattern` where there are several. */
  readonly lead: Readonly<Record<string, Cell>>;
  readonly cells: ReadonlyMap<string, Cell>;
}

const sampleRows = 1000;

function flatten(match: Match, prefix = "", cells = new Map<string, Cell>()): Map<string, Cell> {
  for (const [key, value] of Object.entries(match)) {
    const name = prefix + key;
    if (isRecord(value) && Object.keys(value).length > 0) flatten(value, `${name}.`, cells);
    else cells.set(name, cellOf(name, value));
  }
  return cells;
}

export class Printer {
  private text = "";
  private lines: Line[] = [];
  private columns: string[] | undefined;
  private widths: number[] = [];
  private rightAligned: boolean[] = [];
  private readonly leftOut = new Set<string>();

  constructor(private readonly format: OutputFormat) {}

  add(match: Match, diff: number, pattern?: string): void {
    if (this.format === "ndjson") this.text += `${JSON.stringify({ pattern, diff, match })}\n`;
    else this.lines.push({ lead: pattern === undefined ? { diff } : { pattern, diff }, cells: flatten(match) });
  }

  /** The text that is ready. Without `now`, none is until the columns can be told from enough rows. */
  take(now: boolean): string {
    const text = this.text;
    this.text = "";
    if (this.lines.length === 0 || (!now && !this.columns && this.lines.length < sampleRows)) return text;
    const lines = this.lines.splice(0);
    const known = new Set(this.columns);
    const fresh = new Set<string>();
    for (const { cells } of lines) for (const name of cells.keys()) if (!known.has(name)) fresh.add(name);
    // A table can start again under a wider header. CSV has only one.
    const headed = !this.columns || (this.format === "table" && fresh.size > 0);
    if (!headed) for (const name of fresh) if (this.leftOut.size < 20) this.leftOut.add(name);
    const columns = headed ? [...known, ...fresh] : [...known];
    this.columns = columns;
    const rows = lines.map(({ lead, cells }) => [...Object.values(lead), ...columns.map((name) => cells.get(name))]);
    const header = headed ? [[...Object.keys(lines[0]?.lead ?? {}), ...columns]] : [];
    return this.format === "csv" ? csvOf([...header, ...rows]) : this.tableOf(header, rows);
  }

  /** Waits while the reader is behind. */
  async print(now: boolean): Promise<void> {
    const text = this.take(now);
    if (text !== "" && !process.stdout.write(text)) await once(process.stdout, "drain");
  }

  warnings(): string[] {
    if (this.leftOut.size === 0) return [];
    const names = [...this.leftOut].join(", ");
    return [`These fields came after the header was printed, and were left out: ${names}. Use "select", or NDJSON.`];
  }

  private tableOf(header: Cell[][], rows: Cell[][]): string {
    const texts = [...header, ...rows].map((row) => row.map((cell) => printable(String(cell ?? ""))));
    const [names] = header;
    if (names) {
      this.widths = names.map((_, at) => texts.reduce((most, row) => Math.max(most, stringWidth(row[at] ?? "")), 0));
      this.rightAligned = names.map((_, at) => rows.every((row) => typeof row[at] !== "string"));
    }
    const pad = (text: string, at: number): string => {
      const gap = " ".repeat(Math.max(0, (this.widths[at] ?? 0) - stringWidth(text)));
      return this.rightAligned[at] ? gap + text : text + gap;
    };
    return texts.map((row) => `${row.map(pad).join("  ").trimEnd()}\n`).join("");
  }
}

/** A reader that has had enough, as `head` does, is no failure. */
function exitOnOutputError(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") console.error(`thetawatch: Cannot write the matches: ${error.message}`);
  process.exit(error.code === "EPIPE" ? 0 : 1);
}

process.stdout.on("error", exitOnOutputError);
