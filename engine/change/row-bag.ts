/** Rows with signed counts, in which equal rows add up. Keeps each distinct row until it is drained. */
import type { CountedRow } from "../engine.ts";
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

export class RowBag {
  private readonly rows = new Map<string, { match: Row; count: number }>();
  /** Most changes have one row at most, which needs no fingerprint. */
  private only: CountedRow | undefined = undefined;

  get size(): number {
    return this.only === undefined ? this.rows.size : 1;
  }

  add(match: Row, count: number): void {
    const only = this.only;
    if (only === undefined && this.rows.size === 0) {
      this.only = { match, count };
      return;
    }
    this.only = undefined;
    if (only !== undefined) this.merge(only.match, only.count);
    this.merge(match, count);
  }

  /** Empties the bag. Rows whose counts cancel are left out. */
  drain(): CountedRow[] {
    const rows = this.only === undefined ? [...this.rows.values()].filter(({ count }) => count !== 0) : [this.only];
    this.only = undefined;
    if (this.rows.size > 0) this.rows.clear();
    return rows;
  }

  private merge(match: Row, count: number): void {
    const fingerprint = fingerprintOfRow(match);
    const known = this.rows.get(fingerprint);
    if (known === undefined) this.rows.set(fingerprint, { match, count });
    else known.count += count;
  }
}
