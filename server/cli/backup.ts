import type { Command } from "commander";
import type { Given } from "../../config/index.ts";

const help = `
A server may go on using the data folder meanwhile. To restore, start one on the copy.

Examples:
  thetawatch backup /backups/monday
  thetawatch backup --data-dir /var/lib/thetawatch /backups/monday`;

export function register(program: Command): void {
  program
    .command("backup")
    .description("Copy a server's data folder as of one moment")
    .argument("<folder>", "a new or empty folder for the copy")
    .option("--data-dir <path>", "the folder to copy (default: as for serve)")
    .option("--config <path>", "the server's configuration file")
    .addHelpText("after", help)
    .action(async (folder: string, flags: Given) => {
      const { loadConfig } = await import("../../config/index.ts");
      const { backUp } = await import("../backends/standalone/store/backup.ts");
      const { dataDir } = loadConfig(flags);
      await backUp(dataDir, folder);
      console.log(`Copied ${dataDir} to ${folder}`);
    });
}
