import type { Command } from "commander";
import type { ApplyFlags } from "./apply-folder.ts";
import { addServerFlags } from "./input-flags.ts";

const help = `
Each NAME.json of the folder is one pattern. All are checked before any is changed.
A key, if the server wants one, is read from THETAWATCH_API_KEY.

Examples:
  thetawatch apply rules --dry-run
  thetawatch apply rules
  thetawatch apply rules --prune --url http://localhost:9000`;

export function register(program: Command): void {
  const command = program
    .command("apply")
    .description("Make a running server's patterns those of a folder")
    .argument("<folder>", "a folder of patterns")
    .option("--dry-run", "check them and show the difference, but change nothing")
    .option("--prune", "also delete the server's other patterns, with their alerts");
  addServerFlags(command)
    .addHelpText("after", help)
    .action(async (folder: string, flags: ApplyFlags) => {
      const { applyFolder } = await import("./apply-folder.ts");
      await applyFolder(folder, flags, command);
    });
}
