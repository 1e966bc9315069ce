/** One match, as a time line of its events. */
import type { VNode } from "preact";
import type { Match, Pattern } from "thetawatch/client";
import { formatDuration, formatTime, formatValue } from "../format.ts";
import { Notice } from "../parts/notice.tsx";
import { Fields } from "../parts/values.tsx";
import { readMatch } from "./steps.ts";

export function WithdrawnNotice(): VNode {
  return <Notice tone="warning">Withdrawn: an event that came out of order, or a retraction, undid this match.</Notice>;
}

export function MatchTimeline({ pattern, match }: { pattern: Pattern; match: Match }): VNode {
  const { steps, rest } = readMatch(pattern, match);
  const precise = steps.some(({ ts = 0 }) => ts % 1000 !== 0);
  return (
    <>
      <ol class="timeline">
        {steps.map(({ step, kind, type, ts, fields }, index) => {
          const before = steps.slice(0, index).findLast((earlier) => earlier.ts !== undefined)?.ts;
          return (
            <li key={step} class={kind}>
              <header>
                <h3>{step}</h3>
                <span class="muted">{kind === "absence" ? `no ${type}` : type}</span>
                {ts !== undefined && before !== undefined && <span class="badge">+{formatDuration(ts - before)}</span>}
                {ts !== undefined && <time class="muted">{formatTime(ts, precise)} UTC</time>}
              </header>
              <Fields fields={fields} />
            </li>
          );
        })}
      </ol>
      <Fields fields={rest} />
      {pattern.select !== undefined && (
        <p class="muted">
          This rule has a <code>select</code>, so its matches hold only those values of their events.
        </p>
      )}
      <details>
        <summary>JSON</summary>
        <pre>{formatValue(JSON.stringify(match, null, 2))}</pre>
      </details>
    </>
  );
}
