/** Finds fields by the full rule. Generated code comes here only when a plain property read cannot settle it. */
import { memo } from "./memo.ts";

const fold = (name: string): string => name.trim().toLowerCase();
const longestRemembered = 64;
const foldRemembered = memo(4096, fold);
const lowerCaseBit = 32;
const isVisibleAscii = (code: number): boolean => code > 32 && code < 127;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Reads the own field `name`, or else the first whose name differs only in letter case and surrounding spaces. */
export function memberFinder(name: string): (holder: unknown) => unknown {
  const folded = fold(name);
  const initial = folded.charCodeAt(0) | lowerCaseBit;
  return (holder) => {
    if (!isRecord(holder)) return undefined;
    const exact = holder[name];
    if (exact !== undefined && Object.hasOwn(holder, name)) return exact;
    for (const key in holder) {
      const code = key.charCodeAt(0);
      if (isVisibleAscii(code) && (code | lowerCaseBit) !== initial) continue;
      if ((key.length > longestRemembered ? fold(key) : foldRemembered(key)) !== folded) continue;
      if (Object.hasOwn(holder, key) && holder[key] !== undefined) return holder[key];
    }
    return undefined;
  };
}

/** Reads a nested field. Undefined if it is missing. */
export function fieldFinder(path: readonly string[]): (event: unknown) => unknown {
  const finders = path.map(memberFinder);
  return (event) => finders.reduce((holder, find) => find(holder), event);
}
