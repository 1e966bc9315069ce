/**
 * Turns a whole replacement into a change of the rows that differ, where those are few.
 * Kept events hold on to every content that they saw, so a long list that is sent anew each day would else be kept once for each day.
 */
import type { Pausable } from "../pausable.ts";
import type { TableContent } from "./content.ts";
import { isFields, type RowChange } from "./rows.ts";

/** They are applied with no pause. */
const mostChanges = 50_000;
const rowsBetweenPauses = 2048;

/** Undefined if it is better to keep `next` whole. */
export function* differenceOf(current: TableContent, next: TableContent): Pausable<RowChange[] | undefined> {
  // A changed row costs several times as much as a plain one, and batches stay stored until the next whole content.
  const most = Math.min(mostChanges, next.rowCount / 4, next.rowCount - current.batchedRows);
  if (current.keyField !== next.keyField || most <= 0) return undefined;
  const changes: RowChange[] = [];
  let seen = 0;
  let shared = 0;
  for (const row of next.rows()) {
    const old = current.row(row.key);
    if (old !== undefined) shared++;
    if (old?.key !== row.key || !sameValue(old.fields, row.fields)) changes.push(row);
    if (changes.length > most) return undefined;
    if (++seen % rowsBetweenPauses === 0) yield;
  }
  if (changes.length + current.rowCount - shared > most) return undefined;
  if (shared === current.rowCount) return changes;
  for (const { key } of current.rows()) {
    if (next.row(key) === undefined) changes.push({ key, fields: undefined });
    if (++seen % rowsBetweenPauses === 0) yield;
  }
  return changes;
}

/** Stricter than `=`: a row is given back as it was sent. */
function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, at) => sameValue(item, b[at]));
  if (!isFields(a) || !isFields(b)) return false;
  const names = Object.keys(a);
  return sameValue(names, Object.keys(b)) && names.every((name) => sameValue(a[name], b[name]));
}
