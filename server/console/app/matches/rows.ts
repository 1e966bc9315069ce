/** Deltas as rows to read: a withdrawal marks the match that it takes back. Linear in the deltas. */
import type { Delta } from "thetawatch/client";

export interface Row<D extends Delta> {
  readonly delta: D;
  /** How many equal matches it stands for. */
  readonly count: number;
  readonly withdrawn: number;
}

/** Both are oldest first. The withdrawal of a match that is not among the deltas gets a row of its own. */
export function rowsOf<D extends Delta & { readonly pattern?: string }>(deltas: readonly D[]): Row<D>[] {
  const rows: Row<D>[] = [];
  const standing = new Map<string, { count: number; withdrawn: number }[]>();
  for (const delta of deltas) {
    const key = JSON.stringify([delta.pattern, delta.match]);
    const equal = standing.get(key) ?? [];
    standing.set(key, equal);
    if (delta.diff > 0) {
      const row = { delta, count: delta.diff, withdrawn: 0 };
      rows.push(row);
      equal.push(row);
      continue;
    }
    let left = -delta.diff;
    for (let row = equal.at(-1); row !== undefined && left > 0; row = equal.at(-1)) {
      const taken = Math.min(left, row.count - row.withdrawn);
      row.withdrawn += taken;
      left -= taken;
      if (row.withdrawn === row.count) equal.pop();
    }
    if (left > 0) rows.push({ delta, count: left, withdrawn: left });
  }
  return rows;
}
