import { DecimalSum } from "../engine/index/decimal-sum.ts";

/** Scores add up as money does, and in any order: 0.1 and 0.2 make 0.3. JSON has no infinity, so the sum stays finite. */
export function scoreOf(reasons: readonly { readonly score: number }[]): number {
  const sum = new DecimalSum();
  for (const { score } of reasons) sum.add(score);
  return Math.max(Math.min(sum.value, Number.MAX_VALUE), -Number.MAX_VALUE);
}
