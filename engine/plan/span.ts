/**
 * The lowest time `end` for which `end - span >= ts`: nearly always `ts + span`.
 * Scans look back by subtracting and ahead by this, so that both round alike, and agree on which events match.
 */
export function endOf(ts: number, span: number): number {
  const sum = ts + span;
  if (!Number.isFinite(sum) || (Number.isInteger(ts) && Number.isInteger(span))) return sum;
  const slack = 4 * Number.EPSILON * Math.max(Math.abs(ts), span);
  let [short, enough] = [sum - slack, sum + slack];
  for (let middle = sum; short < middle && middle < enough; middle = short + (enough - short) / 2) {
    if (middle - span >= ts) enough = middle;
    else short = middle;
  }
  return enough;
}
