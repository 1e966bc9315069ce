/** Numbers with their labels. */
import type { VNode } from "preact";
import { formatCount, formatShort } from "../format.ts";
import { currentRate, type Rates, spanMs, type Totals } from "../state/rates.ts";
import { Chart } from "./chart.tsx";

/** With `alarming`, any count above zero stands out. */
export function Figure({ label, count, alarming }: { label: string; count: number; alarming?: boolean }): VNode {
  return (
    <div class={count === 0 ? "figure zero" : alarming ? "figure alarming" : "figure"}>
      <dt>{label}</dt>
      <dd title={formatCount(count)}>{count < 100_000 ? formatCount(count) : formatShort(count)}</dd>
    </div>
  );
}

export function Rate({ rates, of }: { rates: Rates; of: keyof Totals }): VNode {
  const rate = currentRate(rates, of);
  const to = rates.last.at;
  const points = rates.points.map((point) => [point.at, point[of]] as const);
  // A new page has little history, which is spread over the width until there is a minute of it.
  const from = Math.max(to - spanMs, Math.min(points[0]?.[0] ?? to, to - 1000));
  return (
    <div class={rate ? "figure rate" : "figure rate zero"}>
      <dt>{of === "events" ? "Events" : "Matches"} a second</dt>
      <dd>
        {rate === undefined ? "–" : formatShort(rate)}
        <Chart kind="spark" of={of} label={`${of} a second, in the last minute`} points={points} from={from} to={to} />
      </dd>
    </div>
  );
}
