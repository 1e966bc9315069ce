import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Backtest, Pattern } from "thetawatch/client";
import { formatCount, formatDuration } from "../format.ts";
import { Feed, type Row } from "../matches/feed.ts";
import { MatchTable } from "../matches/table.tsx";
import { Card } from "../parts/card.tsx";
import { Chart } from "../parts/chart.tsx";
import { Figure } from "../parts/figures.tsx";
import { Funnel } from "../parts/funnel.tsx";
import { Warnings } from "../parts/notice.tsx";

const page = 100;

export function Result({ pattern, result }: { pattern: Pattern; result: Backtest }): VNode {
  const shown = useSignal(page);
  const rows = useMemo(() => rowsOf(result), [result]);
  const count = Math.min(shown.value, rows.length);
  const showMore = (): void => {
    shown.value += page;
  };
  const tally = (result.more || count < rows.length) && (
    <span class="muted">
      First {formatCount(count)} of {formatCount(result.matches)}
    </span>
  );

  return (
    <>
      <Warnings warnings={result.warnings} />
      <dl class="card figures totals">
        <Figure label="Matches" count={result.matches} />
        <Figure label="Events" count={result.events} />
        <Figure label="Duplicates" count={result.duplicates} />
        <Figure label="Late" count={result.late} alarming />
        <Figure label="Truncated" count={result.truncated} alarming />
      </dl>
      {result.from !== result.to && (
        <div class="pair">
          <OverTime timeline={result.timeline} of="matches" />
          <OverTime timeline={result.timeline} of="events" />
        </div>
      )}
      <div class="split">
        <Card title="Matches" aside={tally} flush>
          {rows.length === 0 ? (
            <p class="empty">
              <strong>Nothing matched</strong>
              The funnel shows how many events fitted each step.
            </p>
          ) : (
            <MatchTable pattern={pattern} rows={rows.slice(0, count)} atTitle="Time" />
          )}
          {count < rows.length && (
            <footer>
              <button type="button" onClick={showMore}>
                Show more
              </button>
            </footer>
          )}
        </Card>
        <Funnel totals={result} />
      </div>
    </>
  );
}

function rowsOf({ rows }: Backtest): readonly Row[] {
  const feed = new Feed(rows.length);
  for (const row of rows) feed.add([row], row.ts);
  return feed.rows;
}

function OverTime({ timeline, of }: { timeline: Backtest["timeline"]; of: "events" | "matches" }): VNode | null {
  const points = timeline.buckets.map((bucket) => [bucket.ts, bucket[of]] as const);
  const from = points[0]?.[0];
  if (from === undefined) return null;
  const to = from + points.length * timeline.step;
  const title = `${of === "events" ? "Events" : "Matches"} over time`;
  return (
    <Card title={title} aside={<span class="muted">per {formatDuration(timeline.step)}, UTC</span>}>
      <Chart kind="bars" of={of} label={title} points={[...points, [to, 0]]} from={from} to={to} />
    </Card>
  );
}
