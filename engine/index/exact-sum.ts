/**
 * A sum with no rounding error, so that its value depends on the terms alone, and not on their order or grouping.
 * Keeps a few doubles of rising size whose bits do not overlap (Shewchuk's expansions); an addition costs their number.
 */

/** Terms this large could overflow on the way to a finite sum, so they are kept as integers. */
const huge = 2 ** 960;

/** The upper 26 bits of a double. Two such halves multiply without rounding. */
function highHalfOf(value: number): number {
  const scaled = value * (2 ** 27 + 1);
  return scaled - (scaled - value);
}

export class ExactSum {
  private readonly parts: number[] = [];
  private length = 0;
  private huge = 0n;

  add(term: number): void {
    if (Math.abs(term) < huge) this.grow(term);
    else this.huge += BigInt(term);
  }

  /** Adds the product, and the error of its rounding (Dekker's method). It must be far from overflowing. */
  addProduct(one: number, other: number): void {
    const product = one * other;
    const [oneHigh, otherHigh] = [highHalfOf(one), highHalfOf(other)];
    const [oneLow, otherLow] = [one - oneHigh, other - otherHigh];
    const error = oneLow * otherLow - (product - oneHigh * otherHigh - oneLow * otherHigh - oneHigh * otherLow);
    if (error !== 0) this.grow(error);
    this.grow(product);
  }

  /** Doubles that add up to it exactly, if no term was huge. */
  get terms(): number[] {
    return this.parts.slice(0, this.length);
  }

  merge(other: ExactSum): void {
    for (let at = 0; at < other.length; at++) this.grow(other.parts[at] ?? 0);
    if (other.huge !== 0n) this.huge += other.huge;
  }

  /** The nearest double. */
  get value(): number {
    return this.huge === 0n ? this.rounded() : Number(this.huge) + this.rounded();
  }

  private grow(term: number): void {
    const parts = this.parts;
    let carried = term;
    let kept = 0;
    for (let at = 0; at < this.length; at++) {
      const part = parts[at] ?? 0;
      const sum = carried + part;
      const taken = sum - carried;
      const error = carried - (sum - taken) + (part - taken);
      if (error !== 0) parts[kept++] = error;
      carried = sum;
    }
    if (carried !== 0) parts[kept++] = carried;
    this.length = kept;
  }

  private rounded(): number {
    let total = 0;
    for (let at = this.length - 1; at >= 0; at--) {
      const part = this.parts[at] ?? 0;
      const sum = total + part;
      const error = part - (sum - total);
      total = sum;
      if (error === 0) continue;
      // An error of just half a unit was rounded to even, but a smaller part on the same side tips the balance.
      const tipped = total + 2 * error;
      const sameSide = at > 0 && Math.sign(this.parts[at - 1] ?? 0) === Math.sign(error);
      return sameSide && tipped - total === 2 * error ? tipped : total;
    }
    return total;
  }
}
