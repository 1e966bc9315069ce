/** One alert: why it fired, and what else its account did. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Alert, Client, Pattern } from "thetawatch/client";
import { openRule } from "../drafts/drafts.ts";
import { formatTime } from "../format.ts";
import { rowsOf } from "../matches/rows.ts";
import { MatchTimeline, WithdrawnNotice } from "../matches/timeline.tsx";
import { Card } from "../parts/card.tsx";
import { Empty, Heading } from "../parts/heading.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { unlessMissing, useRequest } from "../parts/use-request.ts";
import { StatusBadge } from "../parts/values.tsx";
import { hrefOf, ruleHref } from "../state/route.ts";
import { keyFields } from "../state/server.ts";
import { AddToListButton } from "../tables/add-to-list.tsx";
import { KeyEvents } from "./events.tsx";
import { keysOf, withRuleKey } from "./keys.ts";
import { ScoreCard, Why } from "./why.tsx";

interface Details {
  readonly alert: Alert;
  /** That of the alert's version, if the server still keeps it. */
  readonly definition: Pattern | undefined;
  readonly present: { readonly version: number; readonly definition: Pattern } | undefined;
  readonly withdrawn: boolean;
}

async function detailsOf(client: Client, id: string, signal: AbortSignal): Promise<Details | undefined> {
  const alert = await unlessMissing(client.getAlert(id, { signal }));
  if (alert === undefined) return undefined;
  const { pattern, event } = alert;
  const [versions = [], related] = await Promise.all([
    unlessMissing(client.versions(pattern, { signal })),
    event && client.alerts({ pattern, value: String(event.id), signal }),
  ]);
  const row = rowsOf(related?.alerts.toReversed() ?? []).find(({ delta }) => delta.id === id);
  return {
    alert,
    definition: versions.find(({ version }) => version === alert.version)?.definition,
    present: versions[0],
    withdrawn: alert.diff < 0 || (row !== undefined && row.withdrawn === row.count),
  };
}

export function AlertView({ id }: { id: string }): VNode {
  const { value, error, loading } = useRequest((client, signal) => detailsOf(client, id, signal), [id]);
  if (value !== undefined) return <AlertDetails {...value} />;
  if (loading || error !== undefined) return <Failure error={error} />;
  return (
    <div class="card">
      <Empty title="This alert is no longer kept">
        It may be too old, or its rule may have been deleted. <a href={hrefOf("alerts")}>See all alerts</a>
      </Empty>
    </div>
  );
}

function AlertDetails({ alert, definition, present, withdrawn }: Details): VNode {
  const { pattern, version, ts, event } = alert;
  const keys = keysOf(alert, keyFields.value);
  const [key, ...otherKeys] = withRuleKey(keys, definition ?? {}).filter(([field]) => keyFields.value.includes(field));
  const matchTellsMore = definition?.on === undefined || definition.select !== undefined || key === undefined;
  const title = (
    <>
      <a href={ruleHref(pattern)}>{pattern}</a> <span class="badge">version {version}</span>{" "}
      {alert.shadow && <StatusBadge status="shadow" />}
    </>
  );
  const changed =
    present !== undefined && present.version !== version ? ` The rule is now at version ${present.version}.` : "";

  return (
    <>
      <Heading
        title={title}
        about={`Fired on an event of ${formatTime(ts)} UTC. ${definition?.description ?? ""}${changed}`}
      >
        <AddToListButton alert={alert} keys={keys} />
        <CopyLinkButton />
        {present && (
          <a class="button" href={hrefOf("editor")} onClick={() => openRule(pattern, present.definition)}>
            Edit the rule
          </a>
        )}
      </Heading>
      {withdrawn && <WithdrawnNotice />}
      {event === null && (
        <Notice tone="info">
          An older release stored this alert, without its event and values. Only its match is known.
        </Notice>
      )}
      <div class="pair">
        <div class="stack">
          <Why alert={alert} definition={definition} />
          {event && <ScoreCard alert={alert} event={event} />}
          {matchTellsMore && (
            <Card title="Match">
              <MatchTimeline pattern={definition ?? {}} match={alert.match} />
            </Card>
          )}
        </div>
        {key && <KeyEvents alert={alert} keys={[key, ...otherKeys]} />}
      </div>
    </>
  );
}

/** Browsers give the clipboard only to a secure page. Elsewhere the address bar has the same link. */
function CopyLinkButton(): VNode | null {
  const label = useSignal("Copy link");
  const copy = async (): Promise<void> => {
    label.value = await navigator.clipboard.writeText(location.href).then(
      () => "Link copied",
      () => "Copy it from the address bar",
    );
  };
  return isSecureContext ? (
    <button type="button" aria-live="polite" onClick={copy}>
      {label}
    </button>
  ) : null;
}
