import type { Command } from "commander";
import { addInputFlags, addRunFlags } from "./input-flags.ts";
import type { TestFlags } from "./test-folder.ts";

const help = `
For the pattern FOLDER/NAME.json, it reads these. It exits with 1 if any pattern's matches differ.
  FOLDER/events/NAME.*      the events, in any format
  FOLDER/matches/NAME.*     the matches that they must give, in JSON or as run prints them
  FOLDER/tables/TABLE.*     each table that the pattern names

Examples:
  thetawatch test patterns/examples
  thetawatch test rules --type payment --clock end`;

export function register(program: Command): void {
  const command = program
    .command("test")
    .description("Check that each pattern of a folder gives the matches kept beside it")
    .argument("<folder>", "a folder of patterns");
  addInputFlags(addRunFlags(command))
    .addHelpText("after", help)
    .action(async (folder: string, flags: TestFlags) => {
      const { testFolder } = await import("./test-folder.ts");
      await testFolder(folder, flags, command);
    });
}
