/** One match, as a time line of its events. */
import type { VNode } from "preact";
import type { Pattern } from "thetawatch/client";
import { formatDuration, formatTime, formatValue } from "../format.ts";
import { Dialog } from "../parts/dialog.tsx";
import { Notice } from "../parts/notice.tsx";
import type { Row } from "./feed.ts";
import { type MatchStep, readMatch } from "./steps.ts";

export function MatchDialog({ pattern, row, onClose }: { pattern: Pattern; row: Row; onClose: () => void }): VNode {
  const { steps, rest } = readMatch(pattern, row.match);
  const times = steps.flatMap(({ ts }) => ts ?? []);
  const precise = times.some((ts) => ts % 1000 !== 0);
  const span = new Set(times).size > 1 ? ` over ${formatDuration(Math.max(...times) - Math.min(...times))}` : "";

  return (
    <Dialog title={`Match${span}`} onClose={onClose}>
      {row.withdrawn === row.count && (
        <Notice tone="warning">Withdrawn: an event that came late, or a retraction, undid this match.</Notice>
      )}
      <ol class="timeline">
        {steps.map(({ step, kind, type, ts, fields }, index) => {
          const before = steps.slice(0, index).findLast((step) => step.ts !== undefined)?.ts;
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
          This pattern has a <code>select</code>, so its matches hold only those values of their events.
        </p>
      )}
      <details>
        <summary>JSON</summary>
        <pre>{formatValue(JSON.stringify(row.match, null, 2))}</pre>
      </details>
    </Dialog>
  );
}

function Fields({ fields }: Pick<MatchStep, "fields">): VNode | null {
  if (fields.length === 0) return null;
  return (
    <dl class="fields">
      {fields.map(([name, value]) => (
        <div key={name}>
          <dt>{formatValue(name)}</dt>
          <dd>{formatValue(value)}</dd>
        </div>
      ))}
    </dl>
  );
}
