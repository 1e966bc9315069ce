import { type Command, Option } from "commander";
import { addInputFlags, addRunFlags } from "./input-flags.ts";
import type { RunFlags } from "./run-files.ts";

const help = `
Matches go to standard output, and a summary to standard error.

Examples:
  thetawatch run fraud.json payments.csv
  thetawatch run fraud.json jan.csv.gz feb.csv.gz --type payment --time created --output table
  thetawatch run fraud.json export.csv --time-format dd/MM/yyyy --output csv > matches.csv
  thetawatch run rules payments.parquet --table blocked=addresses.txt
  tail -f payments.ndjson | thetawatch run fraud.json --no-sort`;

export function register(program: Command): void {
  const command = program
    .command("run")
    .description("Run a pattern, or a folder of them, over files, with no server")
    .argument("<pattern>", "a JSON file that holds the pattern, or a folder of such files")
    .argument("[events...]", "CSV, NDJSON, JSON, Parquet or .xlsx files, or - for standard input (the default)")
    .addOption(
      new Option("-o, --output <format>", "how to print matches").choices(["ndjson", "table", "csv"]).default("ndjson"),
    )
    .option("-q, --quiet", "print no progress and no summary, only warnings");
  addInputFlags(addRunFlags(command))
    .addHelpText("after", help)
    .action(async (pattern: string, files: string[], flags: RunFlags) => {
      const { runFiles } = await import("./run-files.ts");
      await runFiles(pattern, files, flags, command);
    });
}
