import type { Command } from "commander";

const help = `
Examples:
  thetawatch explain patterns/examples/ring.json
  thetawatch explain fraud.json --json`;

export function register(program: Command): void {
  program
    .command("explain")
    .description("Check a pattern, and show how it will be run and what it costs")
    .argument("<pattern>", "a JSON file that holds the pattern")
    .option("--json", "print { plan, warnings }, as POST /v1/explain does")
    .addHelpText("after", help)
    .action(async (path: string, { json }: { json?: boolean }) => {
      const [{ loadPatternFile }, { drawPlan }] = await Promise.all([
        import("./pattern-file.ts"),
        import("./explain-drawing.ts"),
      ]);
      const { plan, warnings } = await loadPatternFile(path);
      console.log(json ? JSON.stringify({ plan, warnings }, null, 2) : drawPlan(plan, warnings));
    });
}
