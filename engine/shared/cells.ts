/**
 * The numbers that many queries share and that ordinary events change, such as how many events have passed a filter.
 * They lie side by side, so that a driver can store or restore them all without visiting any query.
 */
export type Cell = number;

export class Cells {
  values: number[] = [];
  private readonly free: Cell[] = [];

  /** It holds 0. */
  take(): Cell {
    const cell = this.free.pop() ?? this.values.length;
    this.values[cell] = 0;
    return cell;
  }

  giveBack(cell: Cell): void {
    this.free.push(cell);
  }

  get(cell: Cell): number {
    return this.values[cell] ?? 0;
  }

  increment(cell: Cell): void {
    this.values[cell] = this.get(cell) + 1;
  }
}
