/** The alerts of all rules, as they come. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { AlertFilter } from "thetawatch/client";
import { counted, formatTime } from "../format.ts";
import { rowsOf } from "../matches/rows.ts";
import { moveByArrows } from "../parts/arrow-keys.ts";
import { Empty, Heading } from "../parts/heading.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure, isUnavailable } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { useRequest } from "../parts/use-request.ts";
import { RulesView } from "../rules/view.tsx";
import { hrefOf, query } from "../state/route.ts";
import { client, keyFields, rules } from "../state/server.ts";
import { AlertFilters, filterOf } from "./filters.tsx";
import { byRule, commonestField, groupsOf } from "./groups.ts";
import { AlertGroup, AlertHeads } from "./list.tsx";
import { type AlertPages, readNewer, readPage } from "./pages.ts";

const groupsAtOnce = 100;
/** What the list folds by unless the user says. It is chosen once, so that the list does not fold anew as alerts come. */
let usualField: string | undefined;

export function Inbox(): VNode {
  return rules.value.length === 0 ? <RulesView /> : <Alerts />;
}

function Alerts(): VNode {
  const { value, pattern, tag, period, from, to, fold } = query.value;
  const filter = useMemo(() => filterOf(query.value), [value, pattern, tag, period, from, to]);
  const latest = useRequest<AlertPages>((asked, signal, known) => readNewer(asked, filter, known, signal), [filter], {
    everyMs: 1000,
    delayMs: 200,
  });
  const exporting = useAction();

  if (latest.value?.alerts.length) usualField ??= commonestField(rowsOf(latest.value.alerts), keyFields.value);
  const foldedBy = fold ?? (filter.value === undefined ? (usualField ?? keyFields.value[0]) : undefined) ?? byRule;

  if (isUnavailable(latest.error)) {
    return (
      <>
        <Heading title="Alerts">
          <a class="button primary" href={hrefOf("patterns")}>
            See the rules and their matches
          </a>
        </Heading>
        <Failure error={latest.error} />
      </>
    );
  }
  const exportAll = (): Promise<void> => exporting.run(async () => save(await client.value.alertsCsv(filter)));
  return (
    <>
      <Heading title="Alerts" about="From all rules, the newest first.">
        <button type="button" aria-busy={exporting.busy.value} onClick={exportAll}>
          <Icon name="download" /> Export CSV
        </button>
      </Heading>
      <Failure error={exporting.error.value} />
      <section class="card flush" aria-label="Alerts" aria-busy={latest.loading}>
        <AlertFilters foldedBy={foldedBy} />
        <Failure error={latest.error} />
        {latest.value && (
          <AlertList
            key={`${latest.loading} ${JSON.stringify(filter)}`}
            latest={latest.value}
            filter={filter}
            foldedBy={foldedBy}
          />
        )}
      </section>
    </>
  );
}

function save(file: Blob): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = `alerts-${formatTime(Date.now()).replace(/\D/g, "-")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** The lines stand still while the user points at them, has the focus in them or has paged back. */
function AlertList({ latest, filter, foldedBy }: { latest: AlertPages; filter: AlertFilter; foldedBy: string }): VNode {
  const held = useSignal<AlertPages | undefined>(undefined);
  const pointedAt = useSignal<AlertPages | undefined>(undefined);
  const shown = useSignal(groupsAtOnce);
  const paging = useAction();
  const pages = held.value ?? pointedAt.value ?? latest;
  const { alerts, older } = pages;
  const groups = useMemo(() => groupsOf(rowsOf(alerts.toReversed()).reverse(), foldedBy), [alerts, foldedBy]);
  const newer = latest.alerts.findIndex(({ id }) => id === alerts[0]?.id);

  const hold = (now: boolean) => (): void => {
    held.value = now ? pages : undefined;
  };
  const point = (now: boolean) => (): void => {
    pointedAt.value = now ? pages : undefined;
  };
  const showOlder = (): Promise<void> =>
    paging.run(async () => {
      const page = groups.length > shown.value ? undefined : await readPage(client.value, filter, older);
      held.value = page === undefined ? pages : { ...page, alerts: [...alerts, ...page.alerts] };
      shown.value += groupsAtOnce;
    });

  if (alerts.length === 0 && older === undefined) {
    return Object.values(filter).some((part) => part !== undefined) ? (
      <Empty title="No alert fits">
        {filter.value !== undefined &&
          "The search needs a whole value, of an event's id or of a field that some rule uses as its key. "}
        <a href={hrefOf("alerts")}>Clear the filters</a>
      </Empty>
    ) : (
      <Empty title="No alerts yet">
        They appear here as the rules fire. Send events to <code>POST /v1/events</code>.
      </Empty>
    );
  }
  const oldest = alerts.at(-1);
  return (
    <>
      <p class="summary">
        <span class="muted">
          {older === undefined ? counted(alerts.length, "alert") : `The newest ${counted(alerts.length, "alert")}`}
          {groups.length < alerts.length && ` in ${counted(groups.length, "line")}`}
          {oldest && `, back to ${formatTime(oldest.ts)}`}
        </span>
        {newer !== 0 && latest.alerts.length > 0 && (
          <button type="button" class="link" onClick={hold(false)}>
            Show {newer < 0 ? "the new alerts" : counted(newer, "new alert")}
          </button>
        )}
      </p>
      <ol
        class="alerts"
        onKeyDown={moveByArrows}
        onFocusIn={hold(true)}
        onPointerEnter={point(true)}
        onPointerLeave={point(false)}
      >
        <AlertHeads />
        {groups.slice(0, shown.value).map((group) => (
          <AlertGroup key={group.id} group={group} />
        ))}
      </ol>
      <Failure error={paging.error.value} />
      {(older !== undefined || groups.length > shown.value) && (
        <footer>
          <button type="button" aria-busy={paging.busy.value} onClick={showOlder}>
            Show older alerts
          </button>
        </footer>
      )}
    </>
  );
}
