/** Whether the tables that a pattern names exist, which only whoever runs it can know. */
import type { CompiledPattern } from "./compiled.ts";
import { ExpressionError, PatternError, quote } from "./errors.ts";
import { didYouMean } from "./suggest.ts";

/** Throws a `PatternError` with the place of each table that is not among `names`, and the nearest that is. */
export function checkTables({ tableUses }: CompiledPattern, names: readonly string[]): void {
  const faults = tableUses
    .filter(({ name }) => !names.includes(name))
    .map(({ name, path, column }) => {
      const hint = didYouMean(name, names) || " Make the table first.";
      return { path, column, message: new ExpressionError(`Unknown table ${quote(name)}`, column, hint).message };
    });
  if (faults.length > 0) throw new PatternError(faults);
}
