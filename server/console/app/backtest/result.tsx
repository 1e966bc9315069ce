import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Backtest } from "thetawatch/client";
import { counted, formatCount, formatDuration, formatTime } from "../format.ts";
import { rowsOf } from "../matches/rows.ts";
import { MatchTable } from "../matches/table.tsx";
import { Card } from "../parts/card.tsx";
import { Chart } from "../parts/chart.tsx";
import { Funnel } from "../parts/funnel.tsx";
import { Empty } from "../parts/heading.tsx";
import { Switch } from "../parts/inputs.tsx";
import { Warnings } from "../parts/notice.tsx";
import { Comparison } from "./comparison.tsx";
import type { Outcome } from "./state.ts";

const page = 100;

export function Result({ outcome }: { outcome: Outcome }): VNode {
  const { pattern, result } = outcome;
  return (
    <>
      <Warnings warnings={result.warnings} />
      <p class="muted">{reachOf(result)}</p>
      <div class="split">
        <div class="stack">
          <Comparison pattern={pattern} result={result} />
          <Matches outcome={outcome} />
        </div>
        <div class="stack">
          <Funnel totals={result} />
          {result.from !== result.to && <OverTime timeline={result.timeline} of="matches" />}
          {result.from !== result.to && <OverTime timeline={result.timeline} of="events" />}
        </div>
      </div>
    </>
  );
}

function reachOf({ events, from, to, kept = [], duplicates, late, truncated }: Backtest): string {
  const span = from === null || to === null ? "" : `, from ${formatTime(from)} to ${formatTime(to)} UTC`;
  const reaches = kept.map((one) =>
    one.from === null ? `No ${one.type} is kept.` : `The kept ${one.type} events begin at ${formatTime(one.from)}.`,
  );
  const others = Object.entries({ duplicates, late, truncated }).flatMap(([name, count]) =>
    count > 0 ? `${formatCount(count)} ${name}.` : [],
  );
  return [
    `It read ${counted(events, "event")}${span}.`,
    ...(kept.length > 1 || events === 0 ? reaches : []),
    ...others,
  ].join(" ");
}

function Matches({ outcome: { pattern, other, result } }: { outcome: Outcome }): VNode {
  const { against } = result;
  const lists = {
    all: { label: "All", count: result.matches, deltas: result.rows, of: pattern, none: "Nothing matched" },
    gained: {
      label: "Gained",
      count: against?.gained ?? 0,
      deltas: against?.gainedRows,
      of: pattern,
      none: "The draft finds nothing new",
    },
    lost: {
      label: "Lost",
      count: against?.lost ?? 0,
      deltas: against?.lostRows,
      of: other ?? {},
      none: "The draft misses nothing",
    },
  };
  const view = useSignal<{ list: keyof typeof lists; shown: number }>({ list: "all", shown: page });
  const show = (list: keyof typeof lists, shown = page): void => {
    view.value = { list, shown };
  };
  const { shown } = view.value;
  const list = against ? view.value.list : "all";
  const { count, deltas, of, none } = lists[list];
  const rows = useMemo(() => rowsOf(deltas ?? []), [deltas]);
  const choices = (["all", "gained", "lost"] as const).map(
    (name) => [name, `${lists[name].label} ${formatCount(lists[name].count)}`] as const,
  );

  return (
    <Card
      title="Matches"
      aside={against && <Switch label="Which matches" value={list} choices={choices} onChange={show} />}
      flush
    >
      {rows.length === 0 ? (
        <Empty title={none}>{list === "all" && "The funnel shows how many events fitted each step."}</Empty>
      ) : (
        <MatchTable pattern={of} rows={rows.slice(0, shown)} />
      )}
      {rows.length > page && (
        <footer class="actions">
          {shown < rows.length && (
            <button type="button" onClick={() => show(list, shown + page)}>
              Show more
            </button>
          )}
          <span class="muted">
            First {formatCount(Math.min(shown, rows.length))} of {formatCount(count)}
          </span>
        </footer>
      )}
    </Card>
  );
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
