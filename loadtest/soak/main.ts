/** `npm run soak`: memory, disk and restart time after the usual stream, and after ten times as much. */
import { Command } from "commander";
import { positive } from "../harness/options.ts";
import { figure, Report, whole } from "../harness/report.ts";
import { type Figures, soak, timeRestarts } from "./soak.ts";

const usualEvents = 1_000_000;
/** How much a figure may grow and still count as level. */
const level = 1.5;

const { times, docs } = new Command("npm run soak --")
  .description("Checks on loopback that a server's memory, disk and restart time follow its windows, not its uptime.")
  .option("--times <count>", "how many times the usual stream the long run is", positive, 10)
  .option("--docs", "write the table into docs/durability.md", false)
  .parse()
  .opts<{ times: number; docs: boolean }>();

const columns: readonly [title: string, read: (figures: Figures) => number][] = [
  ["live heap, MB", ({ heapBytes }) => heapBytes / 1e6],
  ["peak memory, MB", ({ peakBytes }) => peakBytes / 1e6],
  ["data folder, MB", ({ diskBytes }) => diskBytes / 1e6],
  ["events replayed", ({ replayed }) => replayed],
  ["restart, s", ({ restartSeconds }) => restartSeconds],
];

// Exiting ends the server and removes its folder.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

const usual = await soak(usualEvents);
const long = await soak(times * usualEvents);
await timeRestarts([usual, long]);

const report = new Report("docs/durability.md");
report.table(
  "soak",
  [usual, long].map((figures) => ({
    events: whole(figures.events),
    ...Object.fromEntries(columns.map(([title, read]) => [title, figure(read(figures))])),
  })),
);
for (const [title, read] of columns) {
  const growth = read(long) / read(usual);
  report.target(`${title.split(",")[0]}: long run over usual`, growth, { atMost: level });
  if (!(growth <= level)) process.exitCode = 1;
}
report.finish("soak targets", docs);
