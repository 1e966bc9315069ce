/** Groups of alerts, one line each. A group of several opens to show them. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Alert } from "thetawatch/client";
import { counted, formatMeasure, formatTime } from "../format.ts";
import { fieldOf } from "../language/fields.ts";
import type { Row } from "../matches/rows.ts";
import { identity } from "../matches/steps.ts";
import { CountBadges, type Field, InlineFields, StatusBadge } from "../parts/values.tsx";
import { hrefOf, query } from "../state/route.ts";
import { keyFields, rulesByName } from "../state/server.ts";
import { type Group, leadOf } from "./groups.ts";
import { type Key, keysOf } from "./keys.ts";

const firstShown = 10;
/** How many alerts each group shows. It outlasts the view, so that a group is still open on the way back from one. */
const opened = new Map<string, number>();

export function AlertHeads(): VNode {
  return (
    <li class="line heads" aria-hidden="true">
      <span>Time (UTC)</span>
      <span>Key</span>
      <span>Rule</span>
      <span>Values</span>
    </li>
  );
}

/** Its aggregates, and the fields of its event that its rule reads. */
function valuesOf(alert: Alert): Field[] {
  const { pattern, event, values, match } = alert;
  const rule = rulesByName.value.get(pattern);
  const names = rule?.fields.filter((name) => !identity.includes(name) && !keyFields.value.includes(name)) ?? [];
  const read = names.map((name): Field => [name, fieldOf(event, name)]).filter(([, value]) => value !== undefined);
  const all = [...Object.entries(values ?? {}).map(([name, value]): Field => [name, formatMeasure(value)]), ...read];
  return (all.length > 0 ? all : Object.entries(match).filter(([, value]) => typeof value !== "object")).slice(0, 3);
}

function KeyCell({ of: key }: { of: Key | undefined }): VNode {
  return <span class="key">{key && <InlineFields fields={[key]} />}</span>;
}

function AlertLine({ row, shared }: { row: Row<Alert>; shared: Key | undefined }): VNode {
  const alert = row.delta;
  return (
    <a
      class={row.withdrawn === row.count ? "line withdrawn" : "line"}
      data-row
      href={hrefOf("alert", { id: alert.id })}
    >
      <time>{formatTime(alert.ts)}</time>
      <KeyCell of={shared ?? keysOf(alert, keyFields.value)[0]} />
      <span class="rule">
        {alert.pattern}
        {alert.shadow && <StatusBadge status="shadow" />}
        <CountBadges {...row} />
      </span>
      <span class="values">
        <InlineFields fields={valuesOf(alert)} />
      </span>
    </a>
  );
}

export function AlertGroup({ group }: { group: Group }): VNode {
  const { id, key, rows } = group;
  const shown = useSignal(opened.get(id) ?? 0);
  const [newest] = rows;
  const show = (count: number) => (): void => {
    shown.value = count;
    opened.set(id, count);
  };
  if (rows.length === 1) {
    return (
      <li>
        <AlertLine row={newest} shared={key} />
      </li>
    );
  }
  const names = new Set(rows.map(({ delta }) => delta.pattern));
  const lead = leadOf(group);
  const open = shown.value > 0;
  const sharedKeys = new Set(rows.map(({ delta }) => String(keysOf(delta, keyFields.value)[0])));
  return (
    <li>
      <button type="button" class="line" data-row aria-expanded={open} onClick={show(open ? 0 : firstShown)}>
        <time>{formatTime(newest.delta.ts)}</time>
        {key !== undefined || sharedKeys.size === 1 ? (
          <KeyCell of={key ?? keysOf(newest.delta, keyFields.value)[0]} />
        ) : (
          <span class="key muted">{counted(sharedKeys.size, "key")}</span>
        )}
        <span class="rule">
          {lead.pattern}
          {names.size > 1 && <span class="muted"> and {counted(names.size - 1, "other")}</span>}
          {lead.shadow && <StatusBadge status="shadow" />}
        </span>
        <span class="values">
          <span class="badge live">{counted(rows.length, "alert")}</span> <InlineFields fields={valuesOf(lead)} />
        </span>
      </button>
      {open && (
        <div class="folded">
          {rows.slice(0, shown.value).map((row) => (
            <AlertLine key={row.delta.id} row={row} shared={undefined} />
          ))}
          <div class="actions">
            {rows.length > shown.value && (
              <button type="button" class="link" onClick={show(shown.value + 5 * firstShown)}>
                Show more
              </button>
            )}
            {key !== undefined && key[1] !== query.value.value && (
              <a href={hrefOf("alerts", { value: key[1] })}>All its alerts</a>
            )}
          </div>
        </div>
      )}
    </li>
  );
}
