/** `npm run bench:compare`: the rows of `npm run bench` in this tree and in another, in turns. */
import { existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Command } from "commander";
import { measure } from "./harness/measure.ts";
import { positive, readOptions } from "./harness/options.ts";
import { compile, scratchFolder } from "./harness/processes.ts";
import { amount, figure, Report, type TableRow } from "./harness/report.ts";
import { measurePull } from "./library/sections.ts";
import { workloads } from "./workloads/index.ts";
import { paper } from "./workloads/paper.ts";
import type { Workload } from "./workloads/workload.ts";

/** A row under this share of the other tree's rate is measured again, and then marked. */
const leastShare = 0.9;
const mostPaperMatches = 30_000_000;

const command = new Command()
  .requiredOption("--with <folder>", "another checkout of thetawatch, which is only read")
  .option(
    "--turns <count>",
    "the most turns for a row that looks slower; the best rate of each tree counts",
    positive,
    3,
  );
const options = readOptions("bench:compare", "Measures the library beside another version of it.", command);
const flags = command.opts<{ with: string; turns: number }>();
const otherTree = resolve(process.env.INIT_CWD ?? ".", flags.with);
if (!existsSync(join(otherTree, "loadtest/tsconfig.json")))
  command.error(`error: ${otherTree} is no checkout of thetawatch`);
const otherFolder = join(scratchFolder, "..", "bench-other");

/** Rates by their unit, in the tree that is compiled into `folder`. */
type Measure = (folder: string) => Record<string, number>;

const isPaper = (workload: Workload): boolean => paper.some(({ name }) => name === workload.name);

function pushRates(workload: Workload): Measure {
  // Rates on the paper's queries change along the stream, so both trees run the same start of it.
  const events = workload.stream();
  const isLong = isPaper(workload) && workload.expected(events) > mostPaperMatches;
  const limit = isLong ? events.length * 0.4 : undefined;
  return (folder) => ({
    "events/s": measure(workload, { contender: "thetawatch", limit, folder }, options).eventsPerSecond,
  });
}

function pullRates(workload: Workload): Measure {
  const events = workload.stream().length;
  return (folder) => {
    const { updates, counting, reading, rowsRead } = measurePull(workload, options, folder);
    return {
      "inserts/s": events / options.secondsOf(updates),
      "counts/s": 1 / options.secondsOf(counting),
      "rows/s": rowsRead / options.secondsOf(reading),
    };
  };
}

function compare(name: string, ratesIn: Measure): TableRow[] {
  const best = new Map<string, { here: number; other: number }>();
  const isSlower = ({ here, other }: { here: number; other: number }): boolean => here < leastShare * other;
  let turns = 0;
  do {
    const [others, ours] = [ratesIn(otherFolder), ratesIn(scratchFolder)];
    for (const [unit, rate] of Object.entries(ours)) {
      const { here = 0, other = 0 } = best.get(unit) ?? {};
      best.set(unit, { here: Math.max(here, rate), other: Math.max(other, others[unit] ?? 0) });
    }
  } while (++turns < flags.turns && [...best.values()].some(isSlower));
  return [...best].map(([unit, rates]) => {
    const ratio = figure(rates.here / rates.other);
    console.error(`${name}, ${unit}: ${ratio} of the other tree`);
    const cells = { other: amount(rates.other), here: amount(rates.here), ratio, turns: String(turns) };
    return { row: name, unit, ...cells, result: isSlower(rates) ? "**slower**" : "" };
  });
}

rmSync(otherFolder, { recursive: true, force: true });
compile();
compile(otherTree, otherFolder);
const other: { workloadNamed(name: string): unknown } = await import(
  pathToFileURL(join(otherFolder, "loadtest/workloads/index.js")).href
);

function isInOtherTree({ name }: Workload): boolean {
  try {
    other.workloadNamed(name);
    return true;
  } catch {
    return false;
  }
}

const rows = workloads.filter(isInOtherTree).flatMap((workload) => {
  const name = `${isPaper(workload) ? "paper " : workload.untimed ? "busy " : ""}${workload.name}`;
  return [
    ...(options.selects(`${name} push`) ? compare(name, pushRates(workload)) : []),
    ...(isPaper(workload) && options.selects(`${name} pull`) ? compare(`${name} pull`, pullRates(workload)) : []),
  ];
});
const report = new Report();
report.table(`beside ${flags.with}`, rows);
report.finish("targets", false);
if (rows.some(({ result }) => result !== "")) process.exitCode = 1;
