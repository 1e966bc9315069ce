export interface Choices {
  /** A number from 0 up to, but not including, 1. */
  next(): number;
  below(bound: number): number;
  /** An integer from `low` to `high`, both included. */
  from(low: number, high: number): number;
  pick<const Item extends NonNullable<unknown> | null>(items: readonly Item[]): Item;
}

/** The same seed gives the same choices on every machine. The generator is Mulberry32. */
export function choices(seed: number): Choices {
  let state = seed;
  function next(): number {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }
  const below = (bound: number): number => Math.floor(next() * bound);
  return {
    next,
    below,
    from: (low, high) => low + below(high - low + 1),
    pick(items) {
      const item = items[below(items.length)];
      if (item === undefined) throw new Error("There is nothing to pick from.");
      return item;
    },
  };
}
