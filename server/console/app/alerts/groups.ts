/** Folds repeats together, so that one busy account does not bury the others. */
import type { Alert } from "thetawatch/client";
import type { Row } from "../matches/rows.ts";
import { type Key, keyOf, keysOf } from "./keys.ts";

/** No field can be called so, since a field's name has no round brackets outside backticks. */
export const byRule = "(rule)";
export const byNothing = "(none)";

export interface Group {
  readonly id: string;
  /** The key that its alerts share, if they were folded by one. */
  readonly key: Key | undefined;
  /** Newest first. */
  readonly rows: [Row<Alert>, ...Row<Alert>[]];
}

/** Of `keyFields`, the first of those that the most alerts have. */
export function commonestField(rows: readonly Row<Alert>[], keyFields: readonly string[]): string | undefined {
  const counts = keyFields.map((field) => rows.filter(({ delta }) => keyOf(delta, field) !== undefined).length);
  return keyFields[counts.indexOf(Math.max(...counts))];
}

/** An alert without the field `by` folds by its rule's own key, or else by its rule. Groups keep the order of their first rows. */
export function groupsOf(rows: readonly Row<Alert>[], by: string): Group[] {
  const groups = new Map<string, Group>();
  for (const row of rows) {
    const alert = row.delta;
    const key = by === byRule || by === byNothing ? undefined : (keyOf(alert, by) ?? keysOf(alert, [])[0]);
    const id = by === byNothing ? alert.id : JSON.stringify(key ?? alert.pattern);
    const group = groups.get(id);
    if (group === undefined) groups.set(id, { id, key, rows: [row] });
    else group.rows.push(row);
  }
  return [...groups.values()];
}

/** The alert that a folded line names: the newest that someone must act on, so that a trial in shadow hides none. */
export function leadOf({ rows }: Group): Alert {
  const standing = rows.filter(({ count, withdrawn }) => withdrawn < count);
  return (standing.find(({ delta }) => !delta.shadow) ?? standing[0] ?? rows[0]).delta;
}
