import { isRecord } from "../format.ts";
import { own } from "../language/fields.ts";

/** Whether two JSON values are equal, whatever the order of their keys. */
export function sameJson(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, at) => sameJson(item, b[at]));
  if (!isRecord(a) || !isRecord(b)) return a === b;
  return Object.keys({ ...a, ...b }).every((key) => sameJson(own(a, key), own(b, key)));
}

/** Two changes of `base` as one. Where both changed a value, `mine` wins, and `onConflict` gets the keys that lead to it. */
export function merged(
  base: unknown,
  mine: unknown,
  theirs: unknown,
  onConflict: (path: string) => void,
  path = "",
): unknown {
  if (sameJson(mine, base)) return theirs;
  if (sameJson(theirs, base) || sameJson(theirs, mine)) return mine;
  const member = (key: string | number, of: (value: unknown) => unknown): unknown =>
    merged(of(base), of(mine), of(theirs), onConflict, path === "" ? String(key) : `${path}.${key}`);
  if (isRecord(mine) && isRecord(theirs)) {
    const entries = Object.keys({ ...mine, ...theirs }).map((key) => [key, member(key, (value) => own(value, key))]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
  if (Array.isArray(mine) && [base, theirs].every((list) => Array.isArray(list) && list.length === mine.length)) {
    return mine.map((_, at) => member(at, (list) => (Array.isArray(list) ? list[at] : undefined)));
  }
  onConflict(path);
  return mine;
}
