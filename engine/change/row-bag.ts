/** Rows with signed counts, in which equal rows add up. Keeps each distinct row until it is drained. */
import type { CountedRow, Detail } from "../engine.ts";
import type { Row } from "../query.ts";

function canonical(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value))
    return typeof value === "bigint" ? `${value}` : value;
  return Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)));
}

/** Equal for equal values, and safe to join with nothing between. */
export function fingerprintOf(value: unknown): string {
  if (typeof value === "string") return `${value.length}:${value}`;
  return typeof value === "object" && value !== null ? JSON.stringify(value, canonical) : `${String(value)},`;
}

/** Tells apart the rows of one query. */
export function fingerprintOfRow(row: Row): string {
  let fingerprint = "";
  for (const name in row) fingerprint += fingerprintOf(row[name]);
  return fingerprint;
}

export interface BaggedRow extends CountedRow {
  count: number;
  /** That of the first match which gave the row. */
  readonly detail: Detail | undefined;
}

export class RowBag {
  private readonly rows = new Map<string, BaggedRow>();
  /** Most changes have one row at most, which needs no fingerprint. */
  private only: BaggedRow | undefined = undefined;

  get size(): number {
    return this.only === undefined ? this.rows.size : 1;
  }

  add(match: Row, count: number, detail?: Detail): void {
    const only = this.only;
    if (only === undefined && this.rows.size === 0) {
      this.only = { match, count, detail };
      return;
    }
    this.only = undefined;
    if (only !== undefined) this.merge(only);
    this.merge({ match, count, detail });
  }

  /** Empties the bag. Rows whose counts cancel are left out. */
  drain(): BaggedRow[] {
    const rows = this.only === undefined ? [...this.rows.values()].filter(({ count }) => count !== 0) : [this.only];
    this.only = undefined;
    if (this.rows.size > 0) this.rows.clear();
    return rows;
  }

  private merge(row: BaggedRow): void {
    const fingerprint = fingerprintOfRow(row.match);
    const known = this.rows.get(fingerprint);
    if (known === undefined) this.rows.set(fingerprint, row);
    else known.count += row.count;
  }
}
