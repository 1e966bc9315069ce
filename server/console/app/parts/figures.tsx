/** Numbers with their labels. */
import type { VNode } from "preact";
import type { PatternInfo } from "thetawatch/client";
import { formatCount, formatShort } from "../format.ts";
import { currentRate, spanMs, type Totals } from "../state/rates.ts";
import { rates } from "../state/server.ts";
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

function Rate({ name, of }: { name: string; of: keyof Totals }): VNode {
  const history = rates.value.get(name);
  const rate = currentRate(history, of);
  const to = history?.last.at ?? Date.now();
  const points = history?.points.map((point) => [point.at, point[of]] as const) ?? [];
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

/** Column heads for several `PatternFigures`, whose own labels are then left to screen readers. */
export function FigureHeads(): VNode {
  return (
    <div class="figures">
      {["Events a second", "Matches a second", "Matches", "Events held", "Late", "Truncated"].map((label) => (
        <span key={label}>{label}</span>
      ))}
    </div>
  );
}

export function PatternFigures({ pattern: { name, stats } }: { pattern: PatternInfo }): VNode {
  return (
    <dl class="figures">
      <Rate name={name} of="events" />
      <Rate name={name} of="matches" />
      <Figure label="Matches" count={stats.matches} />
      <Figure label="Events held" count={stats.held} />
      <Figure label="Late" count={stats.late} alarming />
      <Figure label="Truncated" count={stats.truncated} alarming />
    </dl>
  );
}
