import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { ConfigError } from "../../config/problems.ts";
import { compilePattern } from "../../patterns/compile.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { patternName } from "../api/check.ts";
import { describeError } from "../errors/describe-error.ts";
import { decodeText, parseJson } from "../ingest/index.ts";

/** Compiles each NAME.json of the folder. Throws if any is wrong, so that a start applies all of them or none. */
export async function readPatternFolder(
  folder: string,
  limits?: Parameters<typeof compilePattern>[1],
): Promise<Map<string, CompiledPattern>> {
  const files = await readdir(folder).catch((error) => {
    throw new ConfigError(`Cannot read the folder of patterns: ${describeError(error)}`);
  });
  const patterns = new Map<string, CompiledPattern>();
  const faults: string[] = [];
  for (const file of files.filter((name) => name.endsWith(".json") && !name.startsWith(".")).sort()) {
    const path = join(folder, file);
    const { data: name, error: badName } = patternName.safeParse(basename(file, ".json"));
    try {
      if (badName) throw new ConfigError(badName.issues[0]?.message);
      patterns.set(name, compilePattern(parseJson(decodeText(await readFile(path))), limits));
    } catch (error) {
      faults.push(`${path}: ${describeError(error)}`);
    }
  }
  if (faults.length > 0) throw new ConfigError(faults.join("\n"));
  return patterns;
}
