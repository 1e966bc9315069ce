import { readFile } from "node:fs/promises";
import { compilePattern } from "../../patterns/compile.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { readPatternFolder } from "../app/pattern-folder.ts";
import { describeError } from "../errors/describe-error.ts";
import { decodeText, parseJson } from "../ingest/index.ts";

/** Rejects with an error that names the file and each fault in it. */
export async function loadPatternFile(path: string): Promise<CompiledPattern> {
  try {
    return compilePattern(parseJson(decodeText(await readFile(path))));
  } catch (cause) {
    throw new Error(`Cannot use the pattern in ${path}\n${describeError(cause).replace(/^ */gm, "  ")}`, { cause });
  }
}

/** Each NAME.json of the folder. An empty folder is more likely a wrong path than a wish for no patterns. */
export async function loadPatternFolder(folder: string): Promise<Map<string, CompiledPattern>> {
  const patterns = await readPatternFolder(folder);
  if (patterns.size === 0) throw new Error(`The folder ${folder} holds no pattern. Each is a file NAME.json.`);
  return patterns;
}
