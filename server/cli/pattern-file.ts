import { readFile } from "node:fs/promises";
import { compilePattern } from "../../patterns/compile.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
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
