/**
 * The values that one thing has had, each from some number on: a revision, or an arrival.
 * Keeps each until `dropBefore` passes the next. Adding and dropping are O(1) amortised.
 * Reading is O(1) for the newest value, and O(log n) for an older one.
 */
export interface Version<Value> {
  readonly from: number;
  readonly value: Value;
}

export class Versions<Value> {
  private entries: (Version<Value> | undefined)[];
  private start = 0;
  private newest: Version<Value>;

  constructor(from: number, value: Value) {
    this.newest = { from, value };
    this.entries = [this.newest];
  }

  get size(): number {
    return this.entries.length - this.start;
  }

  get latest(): Version<Value> {
    return this.newest;
  }

  /** `from` must be no less than that of the latest version, which it replaces if they are equal. */
  add(from: number, value: Value): void {
    if (from === this.newest.from) this.entries.pop();
    this.newest = { from, value };
    // `push` would reserve room for 17, and most rows only ever have two versions.
    if (this.entries.length === 1) this.entries = [this.entries[0], this.newest];
    else this.entries.push(this.newest);
  }

  /** A number before the first version gets the first. */
  at(number: number): Value {
    return number >= this.newest.from ? this.newest.value : this.entry(this.indexAt(number)).value;
  }

  /** The versions that begin at this number or later. */
  since(number: number): Version<Value>[] {
    const index = this.indexAt(number);
    return this.entries
      .slice(this.entry(index).from < number ? index + 1 : index)
      .filter((entry) => entry !== undefined);
  }

  /** Removes the versions that no number from this one on gets, and returns them. */
  dropBefore(number: number): Version<Value>[] {
    const dropped: Version<Value>[] = [];
    while (this.size > 1 && this.entry(this.start + 1).from <= number) {
      dropped.push(this.entry(this.start));
      this.entries[this.start++] = undefined;
    }
    if (this.start > this.size) {
      this.entries = this.entries.slice(this.start);
      this.start = 0;
    }
    return dropped;
  }

  /** Removes the versions that begin at this number or later, but never the first. */
  dropFrom(number: number): void {
    while (this.size > 1 && this.newest.from >= number) {
      this.entries.pop();
      this.newest = this.entry(this.entries.length - 1);
    }
  }

  private entry(index: number): Version<Value> {
    return this.entries[index] ?? this.newest;
  }

  private indexAt(number: number): number {
    let low = this.start;
    let high = this.entries.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (this.entry(middle).from <= number) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
