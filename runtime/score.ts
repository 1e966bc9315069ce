import { DecimalSum } from "../engine/index/decimal-sum.ts";

/** Scores add up as money does, and in any order: 0.1 and 0.2 make 0.3. */
export function scoreOf(reasons: readonly { readonly score: number }[]): number {
  const sum = new DecimalSum();
  for (const { score } of reasons) sum.add(score);
  return sum.value;
}
