/**
 * What the latest records of one partition did, for their writers to ask. The oldest are freed past a limit on their
 * weight, and a heavy one as soon as it is asked for. A light one stays, for a writer whose first call broke off.
 */
import type { Receipt } from "../peers/questions.ts";

const mostWeight = 32 * 2 ** 20;
const receiptWeight = 4096;
const lightWeight = 2 * receiptWeight;

function weightOf({ parts, deltas }: Receipt): number {
  const positions = parts.reduce((sum, { duplicates, missed }) => sum + duplicates.length + 8 * missed.length, 0);
  const texts = [...deltas, ...parts.flatMap(({ scores = [] }) => scores.map(({ text }) => text))];
  return receiptWeight + 8 * positions + texts.reduce((sum, { length }) => sum + length, 0);
}

export class Receipts {
  private readonly byOffset = new Map<number, Receipt>();
  /** Oldest first. Some may have been freed. */
  private readonly offsets: number[] = [];
  private weight = 0;

  keep(offset: number, receipt: Receipt): void {
    if (this.weight > mostWeight || this.offsets.length > mostWeight / receiptWeight) {
      for (const oldest of this.offsets.splice(0, Math.ceil(this.offsets.length / 4))) this.free(oldest);
    }
    this.byOffset.set(offset, receipt);
    this.offsets.push(offset);
    this.weight += weightOf(receipt);
  }

  take(offset: number): Receipt | undefined {
    const receipt = this.byOffset.get(offset);
    if (receipt && weightOf(receipt) > lightWeight) this.free(offset);
    return receipt;
  }

  private free(offset: number): void {
    const receipt = this.byOffset.get(offset);
    if (receipt && this.byOffset.delete(offset)) this.weight -= weightOf(receipt);
  }
}
