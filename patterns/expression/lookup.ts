/** Finds fields by the full rule. Generated code comes here only when a plain property read cannot settle it. */
import { memo } from "./memo.ts";
import type { Path } from "./tree.ts";

const fold = (name: string): string => name.trim().toLowerCase();
const longestRemembered = 64;
const foldRemembered = memo(4096, fold);
const lowerCaseBit = 32;
const isVisibleAscii = (code: number): boolean => code > 32 && code < 127;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Reads the own field `name`, or else the first whose name differs only in letter case and surrounding spaces. */
function memberFinder(name: string): (holder: unknown) => unknown {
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

/** The item of an array at a position, which counts from the end if it is negative. Undefined if there is none. */
export function itemAt(holder: unknown, position: number): unknown {
  return Array.isArray(holder) && Number.isInteger(position) ? holder.at(position) : undefined;
}

type Finder = (holder: unknown) => unknown;

/**
 * Reads a nested field. Where there is no nested `actor.role`, a key spelt `"actor.role"` serves, at any level.
 * Undefined if it is missing.
 */
export function fieldFinder(path: Path): Finder {
  const [head] = path;
  if (typeof head === "string" && path.length === 1) return memberFinder(head);

  /** For each start, the finders of its next one, two, three... parts as one key. Made when first needed. */
  const finders: Finder[][] = [];
  const findersFrom = (start: number): Finder[] => {
    const first = path[start];
    if (typeof first === "number") return [(holder) => itemAt(holder, first)];
    const names: Finder[] = [];
    for (let end = start + 1; typeof path[end - 1] === "string"; end++) {
      names.push(memberFinder(path.slice(start, end).join(".")));
    }
    return names;
  };
  const find = (holder: unknown, start: number): unknown => {
    if (start === path.length) return holder;
    if (typeof holder !== "object" || holder === null) return undefined;
    finders[start] ??= findersFrom(start);
    let end = start;
    for (const finder of finders[start]) {
      const found = find(finder(holder), ++end);
      if (found !== undefined) return found;
    }
    return undefined;
  };
  return (holder) => find(holder, 0);
}
