import { isDeepStrictEqual } from "node:util";
import type { CompiledPattern } from "../patterns/compiled.ts";

/** The order of keys counts only in `select`, where it is the order of a row's columns. */
export function sameDefinition(a: CompiledPattern, b: CompiledPattern): boolean {
  const columns = ({ definition }: CompiledPattern): string[] => Object.keys(definition.select ?? {});
  return isDeepStrictEqual(a.definition, b.definition) && isDeepStrictEqual(columns(a), columns(b));
}
