/** Prints Markdown tables as they are measured and, when asked, puts those that a page has markers for into it. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "./processes.ts";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const plain = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const figure = (value: number): string => plain.format(value);
export const amount = (value: number): string => (value < 1e6 ? figure(value) : compact.format(value));
export const whole = (value: number): string => value.toLocaleString("en");
export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(2);

export type TableRow = Record<string, string>;
export type Bound = { atLeast: number } | { atMost: number };

export function markdownTable(rows: readonly TableRow[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const cells = [columns, ...rows.map((row) => columns.map((column) => row[column] ?? ""))];
  const widths = columns.map((_, at) => Math.max(3, ...cells.map((line) => line[at]?.length ?? 0)));
  cells.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return cells.map((line) => `| ${line.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(" | ")} |`).join("\n");
}

export class Report {
  private readonly tables = new Map<string, string>();
  private readonly targets: TableRow[] = [];
  private readonly page: string;

  constructor(page = "docs/performance.md") {
    this.page = page;
  }

  table(name: string, rows: readonly TableRow[]): void {
    if (rows.length === 0) return;
    const table = markdownTable(rows);
    this.tables.set(name, table);
    console.log(`\n${name}\n\n${table}\n`);
  }

  target(what: string, measured: number, bound: Bound): void {
    const met = "atLeast" in bound ? measured >= bound.atLeast : measured <= bound.atMost;
    const target = "atLeast" in bound ? `≥ ${figure(bound.atLeast)}` : `≤ ${figure(bound.atMost)}`;
    this.targets.push({ what, measured: figure(measured), target, result: met ? "met" : "**missed**" });
  }

  /** Prints the targets as the table `name`. */
  finish(name: string, docs: boolean): void {
    this.table(name, this.targets);
    if (this.tables.size === 0) throw new Error(`The filter selects nothing. ${this.page} lists the names.`);
    if (!docs) return;
    const path = join(projectRoot, this.page);
    let page = readFileSync(path, "utf8");
    for (const [marker, table] of this.tables) {
      const [open, close] = [`<!-- ${marker} -->`, `<!-- end of ${marker} -->`];
      if (!page.includes(open)) continue;
      if (!page.includes(close)) throw new Error(`${path} lacks ${close}.`);
      console.error(`wrote "${marker}" into ${this.page}`);
      page = `${page.slice(0, page.indexOf(open))}${open}\n\n${table}\n\n${page.slice(page.indexOf(close))}`;
    }
    writeFileSync(path, page);
  }
}
