import { stat } from "node:fs/promises";
import { basename } from "node:path";
import type { Command } from "commander";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import { Backtest, type Delta, type PatternTotals, type Totals } from "../backtest/backtest.ts";
import { readClock } from "../backtest/clock.ts";
import { countedIds } from "../ingest/index.ts";
import { Input } from "./input.ts";
import type { InputFlags, RunningFlags } from "./input-flags.ts";
import { loadPatternFile, loadPatternFolder } from "./pattern-file.ts";
import { type OutputFormat, Printer } from "./printer.ts";
import { loadTables, tableFilesOf } from "./table-files.ts";
import { counted, Progress, say, secondsSince, warn } from "./terminal.ts";

export interface RunFlags extends InputFlags, RunningFlags {
  readonly output: OutputFormat;
  readonly quiet?: boolean;
}

const timeOf = (ts: number): string => new Date(ts).toISOString().replace(".000Z", "Z");

function sumOf({ patterns }: Totals, what: "matches" | "truncated"): number {
  return [...patterns.values()].reduce((sum, pattern) => sum + pattern[what], 0);
}

function summaryOf(totals: Totals, took: string): string {
  const { events, from, to, duplicates, late } = totals;
  const [matches, truncated] = [sumOf(totals, "matches"), sumOf(totals, "truncated")];
  const span = from === null || to === null ? "" : `, from ${timeOf(from)} to ${timeOf(to)}`;
  const others = [
    duplicates > 0 && counted(duplicates, "duplicate"),
    late > 0 && counted(late, "late", "late"),
    truncated > 0 && counted(truncated, "truncated", "truncated"),
  ].filter(Boolean);
  const aside = others.length > 0 ? ` (${others.join(", ")})` : "";
  return `${counted(matches, "match", "matches")} in ${counted(events, "event")}${aside}${span}. Took ${took}.`;
}

function whyNothingMatched({ funnel, fieldsNeverSeen }: PatternTotals): string[] {
  const width = Math.max(...funnel.map(({ step }) => step.length));
  const lines = funnel.map(({ step, fitted }) => `  ${step.padEnd(width)}  ${fitted.toLocaleString("en-US")}`);
  if (fieldsNeverSeen.length > 0) lines.push(`Fields never seen: ${fieldsNeverSeen.join(", ")}`);
  else if (funnel.every(({ fitted }) => fitted > 0)) {
    lines.push(`Each step had events, so look at what ties them together: their order, "by", "within" and "where".`);
  }
  return ["Nothing matched. Events that fitted each step:", ...lines];
}

function matchesByPattern({ patterns }: Totals): string[] {
  const width = Math.max(...[...patterns.keys()].map((name) => name.length));
  return [...patterns].map(([name, { matches }]) => `  ${name.padEnd(width)}  ${matches.toLocaleString("en-US")}`);
}

/** A folder runs as on a server, where a paused pattern has no matches. */
async function patternsIn(folder: string): Promise<Map<string, CompiledPattern>> {
  const all = [...(await loadPatternFolder(folder))];
  const paused = all.filter(([, { definition }]) => definition.status === "paused").map(([name]) => name);
  if (paused.length > 0) warn([`These patterns are paused, and were left out: ${paused.join(", ")}.`]);
  return new Map(all.filter(([name]) => !paused.includes(name)));
}

export async function runFiles(path: string, files: string[], flags: RunFlags, command: Command): Promise<void> {
  const began = performance.now();
  const progress = new Progress(!flags.quiet);
  const settings = { progress, activity: "Matching", maxFutureMs: Number.POSITIVE_INFINITY, makeId: countedIds() };
  const input = new Input(files, flags, command, settings);
  const clock = readClock(flags.clock, input.options);
  const tableFiles = tableFilesOf(flags, command);
  const isFolder = (await stat(path).catch(() => undefined))?.isDirectory() === true;
  const patterns = isFolder
    ? await patternsIn(path)
    : new Map([[basename(path, ".json"), await loadPatternFile(path)]]);
  const tables = await loadTables(tableFiles, patterns.values());

  const printer = new Printer(flags.output);
  const delta = ({ pattern, match, diff }: Delta): void => {
    if (process.stdout.isTTY) progress.end();
    printer.add(match, diff, isFolder ? pattern : undefined);
  };
  const backtest = new Backtest(patterns, { delta }, { tables });
  async function drive<Result>(work: Pausable<Result>): Promise<Result> {
    for (;;) {
      const step = work.next();
      if (step.done) return step.value;
      await printer.print(!flags.sort);
    }
  }
  let totals: Totals;
  try {
    for await (const events of input.batches()) await drive(backtest.read(events));
    totals = await drive(backtest.end(clock));
  } finally {
    await printer.print(true);
  }

  for (const [name, { warnings }] of patterns) warn(warnings.map((text) => (isFolder ? `${name}: ${text}` : text)));
  warn([...input.warnings(), ...totals.warnings, ...printer.warnings()]);
  if (flags.quiet) return;
  say(summaryOf(totals, secondsSince(began)));
  if (isFolder) for (const line of matchesByPattern(totals)) say(line);
  else if (sumOf(totals, "matches") === 0 && totals.events > 0) {
    for (const line of [...totals.patterns.values()].flatMap(whyNothingMatched)) say(line);
  }
}
