/**
 * Numbers the keys of one index. A key has a fixed number of parts, each a number or a text, and each is stored in two
 * words, as in a field's column. Keeps a key until it is removed, in about 25 bytes and 8 for each part.
 *
 * A key is given part by part with `set`, and is then found or added.
 */
import type { Key } from "../query.ts";
import { grown } from "./column.ts";
import type { Dictionary } from "./dictionary.ts";
import { codeTag, highWord, lowWord } from "./field-column.ts";
import { HashTable, hashOfWord, mixed } from "./hash-table.ts";

export class KeyTable {
  private readonly numbers = new HashTable();
  private readonly width: number;
  /** By a key's number. A free one holds the next free one in its first word. */
  private words: Int32Array = new Int32Array(16);
  private readonly given: Float64Array;
  private readonly givenWords: Int32Array;
  /** The parts that are texts which the dictionary does not have. */
  private readonly unknown: (string | undefined)[];
  /** The parts that are texts whose code was not the likely one. */
  private readonly converted: boolean[];
  private hasConverted = false;
  private count = 1;
  private free = 0;

  constructor(
    private readonly parts: number,
    private readonly dictionary: Dictionary,
  ) {
    this.width = 2 * parts;
    this.given = new Float64Array(parts);
    this.givenWords = new Int32Array(this.given.buffer);
    this.unknown = Array.from({ length: parts }, () => undefined);
    this.converted = Array.from({ length: parts }, () => false);
  }

  get bytes(): number {
    return this.numbers.bytes + 4 * this.width * this.count;
  }

  /** Every key's number is below it. */
  get top(): number {
    return this.count;
  }

  /** False for null, which is part of no key. `likely` is a code that the value may have. */
  set(part: number, value: Key | null, likely: number): boolean {
    if (typeof value === "number") this.given[part] = value;
    else if (value === null) return false;
    else {
      const code = this.dictionary.values[likely] === value ? likely : this.dictionary.find(value);
      if (code === 0) this.unknown[part] = value;
      this.converted[part] = code === 0 || code !== likely;
      this.setCode(part, code);
    }
    return true;
  }

  /**
   * Gives a part by its likely code alone, which saves reading the text. While every key was added with its likely
   * codes, one that is found so is the right one. False if this cannot be used. A key must be given by `set` to be added.
   */
  guess(part: number, likely: number): boolean {
    this.setCode(part, likely);
    return likely !== 0 && !this.hasConverted;
  }

  /** 0 if there is no such key. */
  find(): number {
    const { words, givenWords, width, numbers } = this;
    const hash = hashOf(givenWords, 0, width);
    for (let number = numbers.first(hash); number !== 0; number = numbers.next(hash)) {
      let at = 0;
      while (at < width && words[number * width + at] === givenWords[at]) at++;
      if (at === width) return number;
    }
    return 0;
  }

  /** For a key that `find` did not find. */
  add(): number {
    const { givenWords, width, dictionary } = this;
    for (let part = 0; part < this.parts; part++) {
      if (givenWords[2 * part + highWord] !== codeTag) continue;
      if (this.converted[part]) this.hasConverted = true;
      const code = givenWords[2 * part + lowWord] ?? 0;
      givenWords[2 * part + lowWord] = code === 0 ? dictionary.acquire(this.unknown[part], 0) : dictionary.retain(code);
    }
    const number = this.free || this.count++;
    if ((number + 1) * width > this.words.length) this.words = grown(this.words, (number + 1) * width);
    if (number === this.free) this.free = width === 0 ? 0 : (this.words[number * width] ?? 0);
    for (let at = 0; at < width; at++) this.words[number * width + at] = givenWords[at] ?? 0;
    this.numbers.add(hashOf(givenWords, 0, width), number);
    return number;
  }

  remove(number: number): void {
    const { words, width } = this;
    this.numbers.remove(hashOf(words, number * width, width), number);
    this.releaseTexts(number);
    words[number * width] = this.free;
    this.free = number;
  }

  releaseTexts(number: number): void {
    const { words, width } = this;
    for (let at = number * width; at < (number + 1) * width; at += 2) {
      if (words[at + highWord] === codeTag) this.dictionary.release(words[at + lowWord] ?? 0);
    }
  }

  private setCode(part: number, code: number): void {
    this.givenWords[2 * part + lowWord] = code;
    this.givenWords[2 * part + highWord] = codeTag;
  }
}

function hashOf(words: Int32Array, start: number, width: number): number {
  let hash = hashOfWord(width);
  for (let at = start; at < start + width; at++) hash = mixed(hash, words[at] ?? 0);
  return hash;
}
