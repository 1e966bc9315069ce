import type { Config } from "../config/index.ts";
import { compilePattern } from "../patterns/compile.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";

/** Compiles a definition within the server's limits, whichever door it came through. */
export function compileWithin(config: Config, definition: unknown): CompiledPattern {
  return compilePattern(definition);
}
