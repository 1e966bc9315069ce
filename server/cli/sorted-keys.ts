import { isRecord } from "../../patterns/expression/lookup.ts";

/** For a replacer of `JSON.stringify`, so that objects that differ only in the order of their keys give one text. */
export function withSortedKeys(value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}
