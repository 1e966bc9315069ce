import { readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { finish } from "../../runtime/pausable.ts";
import { Backtest } from "../backtest/backtest.ts";
import { readClock } from "../backtest/clock.ts";
import { describeError } from "../errors/describe-error.ts";
import { countedIds } from "../ingest/index.ts";
import { MatchDifference } from "./expected-matches.ts";
import { Input, optionsOf } from "./input.ts";
import type { InputFlags, RunningFlags } from "./input-flags.ts";
import { loadPatternFolder } from "./pattern-file.ts";
import { loadTables, type TableFile, tableFilesOf } from "./table-files.ts";
import { counted, Progress, print, say, warn } from "./terminal.ts";

export type TestFlags = InputFlags & RunningFlags;

interface Case {
  readonly name: string;
  readonly pattern: CompiledPattern;
  readonly events: readonly string[];
  readonly matches: readonly string[];
  readonly tables: readonly TableFile[];
}

/** The files of a folder, by their names without the extension. A name may have dots of its own. */
async function filesByName(folder: string): Promise<Map<string, string[]>> {
  const files = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT") return [];
    throw error;
  });
  const byName = new Map<string, string[]>();
  for (const file of files.filter((file) => !/^[.~]|~$/.test(file)).sort()) {
    const name = file.replace(/\.[^.]+(?:\.gz)?$/, "");
    byName.set(name, [...(byName.get(name) ?? []), join(folder, file)]);
  }
  return byName;
}

/** Returns what is wrong, in lines. */
async function runCase(test: Case, flags: TestFlags, clock: number, command: Command): Promise<string[]> {
  const { name, pattern, events, matches, tables } = test;
  if (events.length === 0) return [`It has matches, but no file events/${name}.json, or one in another format.`];
  if (matches.length === 0) return [`It has events, but no file matches/${name}.json. For no matches, put [] in it.`];
  const settings = { progress: new Progress(false), activity: "", maxFutureMs: Number.POSITIVE_INFINITY };
  const input = new Input(events, flags, command, { ...settings, makeId: countedIds() });
  const difference = new MatchDifference();
  for (const path of matches) await difference.expect(path);
  const backtest = new Backtest(
    new Map([[name, pattern]]),
    { delta: ({ match, diff }) => difference.add(match, diff) },
    { tables: await loadTables(tables, [pattern]) },
  );
  for await (const batch of input.batches()) finish(backtest.read(batch));
  const totals = finish(backtest.end(clock));
  const lines = difference.lines();
  const warnings = [...input.warnings(), ...totals.warnings];
  if (lines.length > 0) return [...lines, ...warnings.map((warning) => `Warning: ${warning}`)];
  warn(input.warnings());
  return [];
}

export async function testFolder(folder: string, flags: TestFlags, command: Command): Promise<void> {
  const clock = readClock(flags.clock, optionsOf(flags, command));
  const given = tableFilesOf(flags, command);
  const patterns = await loadPatternFolder(folder);
  const events = await filesByName(join(folder, "events"));
  const matches = await filesByName(join(folder, "matches"));
  const beside = [...(await filesByName(join(folder, "tables")))].flatMap(([name, paths]) =>
    paths.map((path) => ({ name, path })),
  );
  const tables = [...given, ...beside.filter(({ name }) => !given.some((table) => table.name === name))];

  let [passed, failed] = [0, 0];
  for (const [name, pattern] of patterns) {
    if (!events.has(name) && !matches.has(name)) {
      print([`skip  ${name}: it has no events`]);
      continue;
    }
    const test = { name, pattern, events: events.get(name) ?? [], matches: matches.get(name) ?? [], tables };
    const faults = await runCase(test, flags, clock, command).catch((error) => describeError(error).split("\n"));
    print([`${faults.length === 0 ? "ok  " : "FAIL"}  ${name}`, ...faults.map((line) => `        ${line}`)]);
    if (faults.length === 0) passed++;
    else failed++;
  }
  if (passed + failed === 0)
    throw new Error(`No pattern was tested. Put the events of NAME.json in ${join(folder, "events")}/NAME.json.`);
  const summary = `${counted(passed, "pattern")} passed, ${failed} failed, ${patterns.size - passed - failed} skipped.`;
  if (failed > 0) throw new Error(summary);
  say(summary);
}
