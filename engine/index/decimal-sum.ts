/**
 * A sum in which money adds up: 10.10 + 20.20 is 30.30. A term of up to 15 digits, 6 of them decimals at most, is added
 * as the decimal that was written. Any other is added as the double that it is. Neither part is rounded before the end,
 * so the value depends on the terms alone, and not on their order or grouping.
 */
import { ExactSum } from "./exact-sum.ts";

const million = 1e6;
const mostDigits = 15;
const largestTerm = 10 ** mostDigits;
/** Two such numbers still add up without rounding. */
const largestHeld = 4e15;

export class DecimalSum {
  private millionths = 0;
  private wholes = 0;
  /** In millionths: what the two above could not hold. */
  private overflow = 0n;
  private binary: ExactSum | undefined = undefined;

  add(term: number): void {
    const millionths = Math.round(term * million);
    if (millionths / million !== term || Math.abs(millionths) > largestTerm) this.addOther(term);
    else this.millionths += millionths;
    if (Math.abs(this.millionths) > largestHeld) this.carry();
  }

  merge(other: DecimalSum): void {
    this.millionths += other.millionths;
    this.wholes += other.wholes;
    if (other.overflow !== 0n) this.overflow += other.overflow;
    if (Math.abs(this.millionths) > largestHeld || Math.abs(this.wholes) > largestHeld) this.carry();
    if (other.binary === undefined) return;
    this.binary ??= new ExactSum();
    this.binary.merge(other.binary);
  }

  get value(): number {
    const isSmall = this.wholes === 0 && this.overflow === 0n;
    const decimal = isSmall ? this.millionths / million : Number(`${this.allMillionths()}e-6`);
    if (this.binary === undefined) return decimal;
    const total = new ExactSum();
    total.merge(this.binary);
    total.add(decimal);
    return total.value;
  }

  private addOther(term: number): void {
    const whole = Math.trunc(term);
    let scale = million;
    while (scale > 1 && Math.abs(term) * scale >= largestTerm) scale /= 10;
    const digits = Math.round(term * scale);
    if (digits / scale === term && Math.abs(digits) < largestTerm) {
      this.wholes += whole;
      this.millionths += (digits - whole * scale) * (million / scale);
      if (Math.abs(this.wholes) > largestHeld) this.carry();
    } else {
      this.binary ??= new ExactSum();
      this.binary.add(term);
    }
  }

  private allMillionths(): bigint {
    return this.overflow + BigInt(this.millionths) + BigInt(this.wholes) * BigInt(million);
  }

  private carry(): void {
    this.overflow = this.allMillionths();
    this.millionths = 0;
    this.wholes = 0;
  }
}
