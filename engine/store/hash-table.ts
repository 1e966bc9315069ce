/**
 * Positive integers by a 32-bit hash, in one typed array. Its owner compares what they stand for. It serves where a
 * `Map` would hold millions of entries: it has no limit of 16 million, and the collector has nothing to trace.
 * Keeps 12 to 64 bytes an entry. Every operation is O(1) amortised.
 */

const fewestBits = 4;
/** Unknown to clients, so that they cannot choose values that collide. */
const seed = Math.floor(Math.random() * 2 ** 31);

export function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}

export const hashOfWord = (word: number): number => mixed(seed, word);

export function hashOfText(text: string): number {
  let hash = seed ^ text.length;
  let at = text.length - 1;
  for (; at > 0; at -= 2) hash = mixed(hash, (text.charCodeAt(at) << 16) | text.charCodeAt(at - 1));
  return mixed(hash, at === 0 ? text.charCodeAt(0) : 0);
}

export class HashTable {
  size = 0;
  /** Pairs of a hash and its value. A value of 0 is a free pair. */
  private pairs = new Int32Array(2 << fewestBits);
  private shift = 32 - fewestBits;
  /** Where `next` goes on. */
  private at = 0;

  get bytes(): number {
    return this.pairs.byteLength;
  }

  /** The first value under the hash, or 0. */
  first(hash: number): number {
    this.at = this.homeOf(hash);
    return this.next(hash);
  }

  /** The next value under the hash of the last `first`, or 0. */
  next(hash: number): number {
    const { pairs } = this;
    const mask = pairs.length - 1;
    for (let at = this.at; ; at = (at + 2) & mask) {
      const value = pairs[at + 1] ?? 0;
      if (value !== 0 && pairs[at] !== hash) continue;
      this.at = (at + 2) & mask;
      return value;
    }
  }

  add(hash: number, value: number): void {
    if (3 * ++this.size > this.pairs.length) this.resize(this.shift - 1);
    this.place(hash, value);
  }

  /** Does nothing if it is not there. */
  remove(hash: number, value: number): void {
    const { pairs } = this;
    const mask = pairs.length - 1;
    let hole = this.homeOf(hash);
    for (; pairs[hole + 1] !== value; hole = (hole + 2) & mask) if (pairs[hole + 1] === 0) return;
    // Later pairs move up into the hole, unless that would put them before their home.
    for (let at = (hole + 2) & mask; pairs[at + 1] !== 0; at = (at + 2) & mask) {
      const other = pairs[at] ?? 0;
      if (((at - this.homeOf(other)) & mask) < ((at - hole) & mask)) continue;
      pairs[hole] = other;
      pairs[hole + 1] = pairs[at + 1] ?? 0;
      hole = at;
    }
    pairs[hole + 1] = 0;
    if (16 * --this.size < pairs.length && pairs.length > 4096) this.resize(this.shift + 1);
  }

  /** By the high bits, so that a resize reads and writes in order. */
  private homeOf(hash: number): number {
    return (Math.imul(hash, 0x9e3779b1) >>> this.shift) << 1;
  }

  private place(hash: number, value: number): void {
    const { pairs } = this;
    let at = this.homeOf(hash);
    while (pairs[at + 1] !== 0) at = (at + 2) & (pairs.length - 1);
    pairs[at] = hash;
    pairs[at + 1] = value;
  }

  private resize(shift: number): void {
    const old = this.pairs;
    this.shift = shift;
    this.pairs = new Int32Array(2 ** (33 - shift));
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.place(old[at] ?? 0, old[at + 1] ?? 0);
  }
}
