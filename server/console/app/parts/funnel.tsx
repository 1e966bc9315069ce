import type { VNode } from "preact";
import type { Backtest } from "thetawatch/client";
import { formatCount } from "../format.ts";
import { Card } from "./card.tsx";
import { Notice } from "./notice.tsx";

type Totals = Pick<Backtest, "events" | "matches" | "funnel" | "fieldsNeverSeen">;

export function Funnel({
  totals,
  about = "events that fit each step",
}: {
  totals: Totals;
  about?: string | undefined;
}): VNode {
  const { events, matches, funnel, fieldsNeverSeen } = totals;
  const most = Math.max(1, events, matches, ...funnel.map(({ fitted }) => fitted));
  const bar = (label: string, count: number, kind: string): VNode => (
    <li key={`${kind} ${label}`} class={kind}>
      <span title={label}>{label}</span>
      <span class="track">{count > 0 && <span style={{ width: `${(100 * count) / most}%` }} />}</span>
      <span class="amount">{formatCount(count)}</span>
    </li>
  );
  return (
    <Card title="Funnel" aside={<span class="muted">{about}</span>}>
      <ol class="funnel">
        {bar("Events", events, "total")}
        {funnel.map(({ step, fitted }) => bar(step, fitted, "step"))}
        {bar("Matches", matches, "result")}
      </ol>
      {events > 0 && fieldsNeverSeen.length > 0 && (
        <Notice tone="warning">
          No event has had <code>{fieldsNeverSeen.join(", ")}</code>.
        </Notice>
      )}
    </Card>
  );
}
