import type { Command } from "commander";
import type { DemoFlags } from "../app/demo/index.ts";

const help = `
Nothing is kept: the data folder is a temporary one, and goes when the demo stops.

Examples:
  thetawatch demo
  thetawatch demo --port 9000
  npm run demo -- --port 9000`;

export function register(program: Command): void {
  program
    .command("demo")
    .description("Run the server with scored example rules and a simulated feed")
    .option("--port <port>", "the port to listen on (default: 8080)")
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)")
    .addHelpText("after", help)
    .action(async (flags: DemoFlags) => {
      const { runDemo } = await import("../app/demo/index.ts");
      await runDemo(flags);
    });
}
