import { type Command, Option } from "commander";

const help = `
Examples:
  thetawatch explain patterns/examples/ring.json
  thetawatch explain fraud.json --json
  thetawatch explain fraud.json --code`;

export function register(program: Command): void {
  program
    .command("explain")
    .description("Check a pattern, and show how it will be run and what it costs")
    .argument("<pattern>", "a JSON file that holds the pattern")
    .option("--json", "print { plan, warnings }, as POST /v1/explain does")
    .addOption(new Option("--code", "print the code that is generated for it").conflicts("json"))
    .addHelpText("after", help)
    .action(async (path: string, { json, code }: { json?: boolean; code?: boolean }) => {
      const [{ loadPatternFile }, { drawPlan }] = await Promise.all([
        import("./pattern-file.ts"),
        import("./explain-drawing.ts"),
      ]);
      const compiled = await loadPatternFile(path);
      const { plan, warnings } = compiled;
      if (code) {
        const [{ generatedCodeOf }, { print }] = await Promise.all([
          import("../../runtime/code.ts"),
          import("./terminal.ts"),
        ]);
        return print(generatedCodeOf(compiled).trimEnd().split("\n"));
      }
      console.log(json ? JSON.stringify({ plan, warnings }, null, 2) : drawPlan(plan, warnings));
    });
}
