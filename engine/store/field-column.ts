/**
 * One field of every event of some types, in 8 bytes each. A number is stored as it is. Any other value is a NaN whose
 * low word is the value's code in the dictionary.
 */
import type { Event, Field } from "../query.ts";
import { Column, doubles } from "./column.ts";
import { type Dictionary, nullCode } from "./dictionary.ts";
import type { Projection } from "./relation.ts";
import type { Tuple } from "./tuple.ts";

/** Which of a double's two words is the low one on this machine. */
export const lowWord = new Int32Array(Float64Array.of(1).buffer)[0] === 0 ? 0 : 1;
export const highWord = 1 - lowWord;
/** The high word of a NaN. */
export const codeTag = 0x7ff80000;

export class FieldColumn extends Column<Float64Array> implements Projection {
  readonly readsEvents = true;
  private words = new Int32Array(this.data.buffer);
  /** Many fields have few values, or runs of one. */
  private lastCode = nullCode;

  constructor(
    readonly field: Field,
    private readonly dictionary: Dictionary,
  ) {
    super(doubles);
  }

  /** 0 for a number. */
  code(tuple: Tuple): number {
    const { words } = this;
    return words[2 * tuple + highWord] === codeTag ? (words[2 * tuple + lowWord] ?? nullCode) : nullCode;
  }

  /** For a tuple whose `data` is NaN. */
  other(tuple: Tuple): unknown {
    return this.dictionary.values[this.words[2 * tuple + lowWord] ?? nullCode];
  }

  add(tuple: Tuple, event: Event | undefined): void {
    this.set(tuple, event === undefined ? null : this.field.read(event));
  }

  set(tuple: Tuple, value: unknown): void {
    if (typeof value === "number" && !Number.isNaN(value)) this.data[tuple] = value;
    else this.setOther(tuple, value);
  }

  remove(tuple: Tuple): void {
    this.dictionary.release(this.code(tuple));
  }

  private setOther(tuple: Tuple, value: unknown): void {
    this.lastCode = this.dictionary.acquire(value, this.lastCode);
    this.words[2 * tuple + lowWord] = this.lastCode;
    this.words[2 * tuple + highWord] = codeTag;
  }

  protected override resize(pages: number): void {
    super.resize(pages);
    this.words = new Int32Array(this.data.buffer);
  }
}
