/** The first rows of a list, up to a number and a size. */
import type { ResultRow } from "./schemas.ts";

export class RowSample {
  readonly rows: ResultRow[] = [];
  /** True once a row has been left out. */
  isFull = false;

  constructor(
    private readonly limit: number,
    private bytesLeft: number,
  ) {}

  add(row: ResultRow): void {
    this.isFull ||= this.rows.length >= this.limit || this.bytesLeft < 0;
    if (this.isFull) return;
    this.rows.push(row);
    this.bytesLeft -= JSON.stringify(row.match).length;
  }
}
