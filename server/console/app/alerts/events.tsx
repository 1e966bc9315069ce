/** The kept events of one account, card or address, around an alert. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Alert, StoredEvent } from "thetawatch/client";
import { formatDuration, formatTime, formatValue } from "../format.ts";
import { fieldOf } from "../language/fields.ts";
import { identity } from "../matches/steps.ts";
import { Card } from "../parts/card.tsx";
import { Switch } from "../parts/inputs.tsx";
import { Failure } from "../parts/notice.tsx";
import { useRequest } from "../parts/use-request.ts";
import { type Field, Fields, InlineFields } from "../parts/values.tsx";
import { hrefOf } from "../state/route.ts";
import { keyFields, rulesByName } from "../state/server.ts";
import type { Key } from "./keys.ts";

const first = { earlier: 20, later: 5 };
const most = 1000;

export function KeyEvents({ alert, keys }: { alert: Alert; keys: readonly [Key, ...Key[]] }): VNode {
  const chosen = useSignal(keys[0][0]);
  const [field, value] = keys.find(([name]) => name === chosen.value) ?? keys[0];
  const choose = (name: string): void => {
    chosen.value = name;
  };
  return (
    <Card
      title="Events around it"
      aside={
        keys.length > 1 && (
          <Switch label="Key" value={field} choices={keys.map(([name]) => [name, name])} onChange={choose} />
        )
      }
    >
      <p class="actions spread">
        <strong>
          <InlineFields fields={[[field, value]]} />
        </strong>
        <a href={hrefOf("alerts", { value })}>All its alerts</a>
      </p>
      <Timeline key={field} alert={alert} field={field} value={value} />
    </Card>
  );
}

/** The latest first. The server reads in that order, so of the events after the alert it gives the last few. */
function Timeline({ alert, field, value }: { alert: Alert; field: string; value: string }): VNode {
  const limits = useSignal(first);
  const { value: found, error } = useRequest(
    (client, signal) =>
      Promise.all([
        client.events({ field, value, from: alert.ts + 1, limit: limits.value.later, signal }),
        client.events({ field, value, to: alert.ts + 1, limit: limits.value.earlier, signal }),
      ]),
    [alert.id, limits.value],
  );
  if (found === undefined) return <Failure error={error} />;
  const [later, earlier] = found;
  if (later.events.length + earlier.events.length === 0)
    return <p class="muted">The server no longer keeps its events.</p>;

  const gap = (side: keyof typeof first, label: string): VNode => {
    const widen = (): void => {
      limits.value = { ...limits.value, [side]: Math.min(most, 4 * limits.value[side]) };
    };
    return (
      <li class="absence">
        {limits.value[side] < most ? (
          <button type="button" class="link" onClick={widen}>
            Show {label}
          </button>
        ) : (
          <span class="muted">There are more {label}.</span>
        )}
      </li>
    );
  };
  const line = (event: StoredEvent): VNode => (
    <EventLine key={`${event.type} ${event.id}`} event={event} alert={alert} />
  );
  return (
    <>
      <Failure error={error} />
      <ol class="timeline events">
        {later.events.map(line)}
        {later.more && gap("later", "events in between")}
        {earlier.events.map(line)}
        {earlier.more && gap("earlier", "earlier events")}
      </ol>
    </>
  );
}

function EventLine({ event, alert }: { event: StoredEvent; alert: Alert }): VNode {
  const isOwn = event.type === alert.event?.type && event.id === alert.event.id;
  const read = rulesByName.value.get(alert.pattern)?.fields ?? [];
  // First what the rule reads, then what is no key, then the keys that differ from the alert's.
  const rank = (name: string): number => (keyFields.value.includes(name) ? 1 : 0);
  const telling = [...new Set([...read, ...Object.keys(event).sort((a, b) => rank(a) - rank(b))])]
    .map((name): Field => [name, fieldOf(event, name)])
    .filter(
      ([name, value]) =>
        value !== undefined && !identity.includes(name) && !(rank(name) === 1 && value === fieldOf(alert.event, name)),
    );
  const distance =
    event.ts === alert.ts
      ? "same time"
      : `${formatDuration(Math.abs(event.ts - alert.ts))} ${event.ts < alert.ts ? "before" : "after"}`;
  return (
    <li class={isOwn ? "event" : "set"} aria-current={isOwn}>
      <details open={isOwn}>
        <summary>
          <header>
            <h3>{formatValue(event.type)}</h3>
            <span class={isOwn ? "badge live" : "badge"}>{isOwn ? "this alert" : distance}</span>
            <time class="muted">{formatTime(event.ts)}</time>
          </header>
          <p>
            <InlineFields fields={telling.slice(0, 5)} />
          </p>
        </summary>
        <Fields fields={Object.entries(event).filter(([name]) => name !== "type" && name !== "ts")} />
      </details>
    </li>
  );
}
