/**
 * Gives a small integer, its code, to each value that is no number, so that columns and keys can hold it.
 * Keeps one copy of each text while something holds its code. Arrays and objects are kept as they are, each under a
 * code of its own. Every operation is O(1), but for hashing a text.
 */
import { grown } from "./column.ts";
import { HashTable, hashOfText } from "./hash-table.ts";

export const nullCode = 0;
const [trueCode, falseCode] = [1, 2];

export class Dictionary {
  /** By code. */
  readonly values: unknown[] = [null, true, false];
  /** For each code: how many hold it, and its hash. A free code has the next free one in place of the hash. */
  private entries: Int32Array = new Int32Array(32);
  private readonly texts = new HashTable();
  private free = 0;

  /** Outside the heap. */
  get bytes(): number {
    return this.texts.bytes + 8 * this.texts.size;
  }

  /** The code of a text, or 0 if nothing holds it. */
  find(text: string, hash = hashOfText(text)): number {
    let code = this.texts.first(hash);
    while (code !== 0 && this.values[code] !== text) code = this.texts.next(hash);
    return code;
  }

  /** The caller must `release` the code. `likely` is a code to try first. */
  acquire(value: unknown, likely: number): number {
    if (typeof value !== "string") {
      if (value === null || typeof value === "boolean") return value === null ? nullCode : value ? trueCode : falseCode;
      return this.retain(this.enter(value, 0));
    }
    if (this.values[likely] === value) return this.retain(likely);
    const hash = hashOfText(value);
    let code = this.find(value, hash);
    if (code === 0) {
      code = this.enter(value, hash);
      this.texts.add(hash, code);
    }
    return this.retain(code);
  }

  retain(code: number): number {
    const { entries } = this;
    entries[2 * code] = (entries[2 * code] ?? 0) + 1;
    return code;
  }

  release(code: number): void {
    if (code <= falseCode) return;
    const { entries, values } = this;
    const holders = (entries[2 * code] ?? 0) - 1;
    entries[2 * code] = holders;
    if (holders > 0) return;
    if (typeof values[code] === "string") this.texts.remove(entries[2 * code + 1] ?? 0, code);
    values[code] = null;
    entries[2 * code + 1] = this.free;
    this.free = code;
  }

  private enter(value: unknown, hash: number): number {
    const code = this.free || this.values.length;
    if (2 * code + 2 > this.entries.length) this.entries = grown(this.entries, 2 * code + 2);
    if (code === this.free) this.free = this.entries[2 * code + 1] ?? 0;
    this.values[code] = value;
    this.entries[2 * code + 1] = hash;
    return code;
  }
}
