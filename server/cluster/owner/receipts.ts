/**
 * What records of one partition did, until their writers ask. A writer that has died never does, nor does one whose
 * record is replayed, so the oldest are freed past a limit on their weight.
 */
import type { Receipt } from "../peers/questions.ts";

const mostWeight = 32 * 2 ** 20;
const receiptWeight = 4096;

function weightOf({ parts, deltas }: Receipt): number {
  const positions = parts.reduce((sum, { duplicates, late }) => sum + duplicates.length + 8 * late.length, 0);
  return receiptWeight + 8 * positions + deltas.reduce((sum, { length }) => sum + length, 0);
}

export class Receipts {
  readonly #byOffset = new Map<number, Receipt>();
  #weight = 0;

  keep(offset: number, receipt: Receipt): void {
    for (const oldest of this.#byOffset.keys()) {
      if (this.#weight <= mostWeight) break;
      this.take(oldest);
    }
    this.#byOffset.set(offset, receipt);
    this.#weight += weightOf(receipt);
  }

  take(offset: number): Receipt | undefined {
    const receipt = this.#byOffset.get(offset);
    if (receipt && this.#byOffset.delete(offset)) this.#weight -= weightOf(receipt);
    return receipt;
  }
}
