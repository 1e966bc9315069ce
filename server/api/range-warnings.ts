/** Finds the tables that hold ranges of addresses, and that a pattern only compares with as text. */
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import type { ReadableTables } from "../backends/backend.ts";

export function rangeWarnings({ tableUses }: CompiledPattern, tables: ReadableTables): string[] {
  return tableUses.flatMap(({ name, asNetworks }) => {
    const range = asNetworks ? undefined : tables.get(name)?.current.firstRange();
    if (range === undefined) return [];
    return `The table ${quote(name)} has the range ${quote(String(range))}, which is compared as text, so no address equals it. To test whether a range holds an address, write in_network(ip, @${name}).`;
  });
}
