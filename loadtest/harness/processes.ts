import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { z } from "zod";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));
/** Compiled code, streams and profiles. Git ignores it. */
export const scratchFolder = join(projectRoot, ".cache", "bench");

/** Runs a step that prepares a benchmark. What it prints goes to stderr, apart from the tables. */
export function prepare(command: string, args: readonly string[], cwd = projectRoot): void {
  execFileSync(command, args, { cwd, stdio: ["ignore", 2, 2] });
}

/** Compiles a tree's library and workers with the package's own settings, so that no loader is in the measurement. */
export function compile(tree = projectRoot, outFolder = scratchFolder): void {
  const tsc = join(projectRoot, "node_modules/typescript/bin/tsc");
  prepare(process.execPath, [tsc, "-p", join(tree, "loadtest/tsconfig.json"), "--outDir", outFolder]);
}

/** Runs a process to its end, and reads the JSON of its last line. */
export function answerOf<Answer>(schema: z.ZodType<Answer>, command: string, args: readonly string[]): Answer {
  const output = execFileSync(command, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  return schema.parse(JSON.parse(output.trimEnd().split("\n").at(-1) ?? ""));
}
