/** A pattern's generated code, for a person to read. */
import { Engine } from "../engine/shared-engine.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";

/** What the library runs for each change. A pattern in pull mode is shown as if it pushed. */
export function generatedCodeOf({ query }: CompiledPattern): string {
  const engine = new Engine({ load: () => ({ type: "", ts: 0 }), table: (name) => ({ name }), onFreed() {} });
  return engine.represent({ ...query, push: true }, { onDelta() {}, onScored() {} }, { time: 0 }).listing();
}
