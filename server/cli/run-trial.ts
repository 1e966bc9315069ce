import type { Command } from "commander";
import type { Pausable } from "../../runtime/pausable.ts";
import { readClock } from "../backtest/clock.ts";
import { type Totals, Trial } from "../backtest/trial.ts";
import { countedIds } from "../ingest/index.ts";
import { Input } from "./input.ts";
import type { InputFlags } from "./input-flags.ts";
import { loadPatternFile } from "./pattern-file.ts";
import { type OutputFormat, Printer } from "./printer.ts";
import { counted, Progress, say, secondsSince, warn } from "./terminal.ts";

export interface RunFlags extends InputFlags {
  readonly output: OutputFormat;
  readonly clock?: string;
  readonly quiet?: boolean;
}

const timeOf = (ts: number): string => new Date(ts).toISOString().replace(".000Z", "Z");

function summaryOf({ matches, events, from, to, duplicates, late, truncated }: Totals, took: string): string {
  const span = from === null || to === null ? "" : `, from ${timeOf(from)} to ${timeOf(to)}`;
  const others = [
    duplicates > 0 && counted(duplicates, "duplicate"),
    late > 0 && counted(late, "late", "late"),
    truncated > 0 && counted(truncated, "truncated", "truncated"),
  ].filter(Boolean);
  const aside = others.length > 0 ? ` (${others.join(", ")})` : "";
  return `${counted(matches, "match", "matches")} in ${counted(events, "event")}${aside}${span}. Took ${took}.`;
}

function whyNothingMatched({ funnel, fieldsNeverSeen }: Totals): string[] {
  const width = Math.max(...funnel.map(({ step }) => step.length));
  const lines = funnel.map(({ step, fitted }) => `  ${step.padEnd(width)}  ${fitted.toLocaleString("en-US")}`);
  if (fieldsNeverSeen.length > 0) lines.push(`Fields never seen: ${fieldsNeverSeen.join(", ")}`);
  else if (funnel.every(({ fitted }) => fitted > 0)) {
    lines.push(`Each step had events, so look at what ties them together: their order, "by", "within" and "where".`);
  }
  return ["Nothing matched. Events that fitted each step:", ...lines];
}

export async function runTrial(path: string, files: string[], flags: RunFlags, command: Command): Promise<void> {
  const began = performance.now();
  const progress = new Progress(!flags.quiet);
  const settings = { progress, activity: "Matching", maxFutureMs: Number.POSITIVE_INFINITY, makeId: countedIds() };
  const input = new Input(files, flags, command, settings);
  const clock = readClock(flags.clock, input.options);
  const pattern = await loadPatternFile(path);

  const printer = new Printer(flags.output);
  const trial = new Trial(pattern, (match, diff) => {
    if (process.stdout.isTTY) progress.end();
    printer.add(match, diff);
  });
  async function drive(work: Pausable<void>): Promise<void> {
    for (const _ of work) await printer.print(!flags.sort);
  }
  try {
    for await (const events of input.batches()) await drive(trial.read(events));
    await drive(trial.moveClock(clock));
  } finally {
    await printer.print(true);
  }

  const totals = trial.totals();
  warn([...pattern.warnings, ...input.warnings(), ...totals.warnings, ...printer.warnings()]);
  if (flags.quiet) return;
  say(summaryOf(totals, secondsSince(began)));
  if (totals.matches === 0 && totals.events > 0) for (const line of whyNothingMatched(totals)) say(line);
}
