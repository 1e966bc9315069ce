/**
 * The standard deviation of a sample, from the exact sum of its values and of their squares. Nothing is rounded before
 * the two are subtracted, so large values with a small spread lose nothing, and the order of the values plays no part.
 */
import { ExactSum } from "./exact-sum.ts";

/** The square of a larger value could overflow. */
const largestValue = 1e130;

export class Spread {
  private readonly values = new ExactSum();
  private readonly squares = new ExactSum();
  private overflowed = false;

  add(value: number): void {
    if (Math.abs(value) > largestValue) this.overflowed = true;
    else {
      this.values.add(value);
      this.squares.addProduct(value, value);
    }
  }

  merge(other: Spread): void {
    this.values.merge(other.values);
    this.squares.merge(other.squares);
    this.overflowed ||= other.overflowed;
  }

  /** Null under two values. */
  deviation(count: number): number | null {
    if (count < 2 || this.overflowed) return null;
    const difference = new ExactSum();
    const values = this.values.terms;
    for (const square of this.squares.terms) difference.addProduct(square, count);
    for (const one of values) for (const other of values) difference.addProduct(-one, other);
    return Math.sqrt(Math.max(0, difference.value) / (count * (count - 1)));
  }
}
