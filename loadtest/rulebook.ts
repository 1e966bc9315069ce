/** `npm run bench:rulebook`: hundreds of rules over a month of a bank's events, in the library and on the server. */
import { Command } from "commander";
import { readOptions } from "./harness/options.ts";
import { compile } from "./harness/processes.ts";
import { Report } from "./harness/report.ts";
import { busyKey } from "./library/sections.ts";
import { large, waves } from "./rulebook/bench/capacity.ts";
import { library } from "./rulebook/bench/library.ts";
import { Runs } from "./rulebook/bench/runs.ts";
import { scenarioNameSchema } from "./rulebook/bench/scenarios.ts";
import { alerts } from "./rulebook/bench/search.ts";
import type { Context, Section } from "./rulebook/bench/section.ts";
import { server } from "./rulebook/bench/server.ts";
import { table } from "./rulebook/bench/table.ts";

const command = new Command()
  .option("--prepare", "only work out the streams and their right answers, which later runs then find in .cache/bench/")
  .addHelpText(
    "after",
    "\nNames: library (with hand, on, many or busy), history, table, server, alerts, waves, and large, which runs only if named.",
  );
const options = readOptions(
  "bench:rulebook",
  "Measures a rule book on loopback, and checks every rule's matches.",
  command,
);

/** The event rules among the busy keys of `npm run bench`, at two sizes of window. */
const history: Section = ({ report }) => {
  const selects = (name: string): boolean => /history \w+ w=(1000|100000)$/.test(name);
  if (options.selects("history"))
    busyKey(report, { ...options, selects, cap: Math.min(options.cap, 2) }, "rule book, history");
};

compile();
const context: Context = { report: new Report(), options, runs: new Runs(options) };
if (command.opts<{ prepare?: boolean }>().prepare) {
  for (const name of scenarioNameSchema.options) {
    if (options.selects(name) && (name !== "large" || options.filtered)) context.runs.answers(name);
  }
} else {
  // A failure does not cost the figures of the other sections.
  for (const section of [library, history, table, server, alerts, waves, large]) {
    try {
      await section(context);
    } catch (error) {
      console.error(`FAILED: ${section.name}:`, error);
      process.exitCode = 1;
    }
  }
  context.report.finish("rule book targets", options.docs);
}
