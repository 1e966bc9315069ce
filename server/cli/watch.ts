import { type Command, Option } from "commander";
import { addServerFlags } from "./input-flags.ts";
import type { WatchFlags } from "./watch-pattern.ts";

const help = `
It reconnects by itself, with no gap and no repeat, and says on leaving how to resume one pattern.
A key, if the server wants one, is read from THETAWATCH_API_KEY.

Examples:
  thetawatch watch fraud
  thetawatch watch fraud --after earliest --output table
  thetawatch watch fraud --snapshot --url http://localhost:9000
  thetawatch watch fraud --limit 1
  thetawatch watch --tag cards`;

export function register(program: Command): void {
  const command = program
    .command("watch")
    .description("Print the matches of one pattern, or of all, as a running server finds them")
    .argument("[pattern]", "the name of a registered pattern, or * for all that are live", "*");
  addServerFlags(command)
    .addOption(
      new Option("-o, --output <format>", "how to print matches").choices(["ndjson", "table", "csv"]).default("ndjson"),
    )
    .option("--tag <tag>", "of all patterns, only those with this tag")
    .option("--after <cursor>", "start after this cursor, or at the earliest delta that is kept")
    .addOption(new Option("--snapshot", "start with the current matches").conflicts("after"))
    .option("--limit <count>", "stop after this many deltas")
    .option("-q, --quiet", "print only matches and warnings")
    .addHelpText("after", help)
    .action(async (name: string, flags: WatchFlags) => {
      const { watchPattern } = await import("./watch-pattern.ts");
      await watchPattern(name, flags, command);
    });
}
