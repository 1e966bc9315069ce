import type { Command } from "commander";
import { addInputFlags, addServerFlags } from "./input-flags.ts";
import type { SendFlags } from "./send-files.ts";

const help = `
The files are read and sorted first, so a fault in one stops the command before anything is sent.
A key, if the server wants one, is read from THETAWATCH_API_KEY.

Examples:
  thetawatch send payments.csv --type payment
  thetawatch send jan.ndjson.gz feb.ndjson.gz --url http://localhost:9000
  tail -f payments.ndjson | thetawatch send --no-sort`;

export function register(program: Command): void {
  const command = program
    .command("send")
    .description("Send files of any size to a running server")
    .argument("[events...]", "CSV, NDJSON, JSON, Parquet or .xlsx files, or - for standard input (the default)");
  addServerFlags(command)
    .option("--max-future <duration>", "how far ahead of now a time may be, as on the server", "1m")
    .option("-q, --quiet", "print no progress and no summary, only warnings");
  addInputFlags(command)
    .addHelpText("after", help)
    .action(async (files: string[], flags: SendFlags) => {
      const { sendFiles } = await import("./send-files.ts");
      await sendFiles(files, flags, command);
    });
}
