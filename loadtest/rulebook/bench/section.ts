import type { Options } from "../../harness/options.ts";
import type { Report, TableRow } from "../../harness/report.ts";
import type { Runs } from "./runs.ts";

export interface Context {
  readonly report: Report;
  readonly options: Options;
  readonly runs: Runs;
  /** The server's events a second on the book of a million events, once a section has measured it. */
  serverRate?: number;
}

export type Section = (context: Context) => void | Promise<void>;

export const figuresAsRows = (figures: Record<string, string>): TableRow[] =>
  Object.entries(figures).map(([what, measured]) => ({ what, measured }));
