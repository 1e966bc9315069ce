import type fc from "fast-check";

/**
 * How often a property is tried. By default it is quick and always the same. `PROPERTY_SCALE=100` tries a hundred times
 * as many cases from a new seed, and `PROPERTY_SEED` repeats the seed that a failure names.
 */
export function runs(quick: number): fc.Parameters<unknown> {
  const { PROPERTY_SCALE: scale, PROPERTY_SEED: seed } = process.env;
  return {
    numRuns: Math.ceil(quick * Number(scale ?? 1)),
    seed: Number(seed ?? (scale === undefined ? 1 : Date.now() % 2 ** 31)),
  };
}
