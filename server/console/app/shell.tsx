/** The frame around every view: navigation, the connection, the key and the theme. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Inbox } from "./alerts/inbox.tsx";
import { AlertView } from "./alerts/view.tsx";
import { BacktestView } from "./backtest/view.tsx";
import { EditorView } from "./editor/view.tsx";
import { formatTime } from "./format.ts";
import { KeyForm } from "./key-form.tsx";
import { Icon } from "./parts/icon.tsx";
import { useRequest } from "./parts/use-request.ts";
import { RuleView } from "./rule/view.tsx";
import { RulesView } from "./rules/view.tsx";
import { hrefOf, navigations, query, view } from "./state/route.ts";
import { connection, key, refusal, rulesLoaded } from "./state/server.ts";
import { isDark, switchTheme } from "./state/theme.ts";
import { TablesView } from "./tables/list.tsx";
import { TableView } from "./tables/view.tsx";

const titles = {
  alerts: "Alerts",
  alert: "Alert",
  patterns: "Rules",
  editor: "Editor",
  backtest: "Backtest",
  tables: "Tables",
};
const states = { connecting: "Connecting", online: "Connected", offline: "Disconnected", locked: "Key needed" };

export function Shell(): VNode {
  const main = useRef<HTMLElement>(null);
  const title = query.value.name ?? titles[view.value];
  useEffect(() => {
    document.title = `${title} · thetawatch`;
  }, [title]);
  useEffect(() => {
    if (navigations.value === 0) return;
    // As after a page load: the keyboard and a screen reader start again from the top of the view.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [navigations.value]);

  return (
    <>
      <Header />
      {connection.value === "offline" && (
        <p class="banner" role="alert">
          <strong>Disconnected.</strong> {refusal.value?.status ? refusal.value.message : "The server does not answer."}{" "}
          The console resumes by itself.
        </p>
      )}
      {connection.value === "online" && <StuckSources />}
      <main ref={main} tabIndex={-1} class={connection.value}>
        <View />
      </main>
    </>
  );
}

function View(): VNode | null {
  const { name, id = "" } = query.value;
  if (connection.value === "locked") return <KeyForm />;
  if (!rulesLoaded.value) return null;
  switch (view.value) {
    case "alerts":
      return <Inbox />;
    case "alert":
      return <AlertView key={id} id={id} />;
    case "patterns":
      return name ? <RuleView key={name} name={name} /> : <RulesView />;
    case "editor":
      return <EditorView />;
    case "backtest":
      return <BacktestView />;
    case "tables":
      return name ? <TableView key={name} name={name} /> : <TablesView />;
  }
}

/** On every page, since a source that gives no events looks just like a quiet day. */
function StuckSources(): VNode {
  const { value: sources = [] } = useRequest((client, signal) => client.sources({ signal }), [], { everyMs: 10_000 });
  return (
    <>
      {sources
        .filter(({ stuck }) => stuck !== null)
        .map(({ topic, stuck, since }) => (
          <p key={topic} class="banner stuck" role="alert">
            <strong>
              No events come from the Kafka topic {topic}
              {since !== null && ` since ${formatTime(since)} UTC`}.
            </strong>{" "}
            {stuck}
          </p>
        ))}
    </>
  );
}

function Header(): VNode {
  const section = view.value === "alert" ? "alerts" : view.value;
  const themeLabel = `Switch to the ${isDark.value ? "light" : "dark"} theme`;
  const forgetKey = (): void => {
    key.value = "";
    location.reload();
  };
  return (
    <header class="top">
      <a class="brand" href={hrefOf("alerts")}>
        <img src="console/icon.svg" alt="" width={26} height={26} />
        thetawatch
      </a>
      <nav aria-label="Views">
        {(["alerts", "patterns", "editor", "backtest", "tables"] as const).map((name) => (
          <a key={name} href={hrefOf(name)} aria-current={name === section ? "page" : undefined}>
            {titles[name]}
          </a>
        ))}
      </nav>
      <span class={`connection ${connection.value}`} role="status">
        {states[connection.value]}
      </span>
      {key.value !== "" && connection.value !== "locked" && (
        <button type="button" class="quiet" aria-label="Forget the key" title="Forget the key" onClick={forgetKey}>
          <Icon name="lock" />
        </button>
      )}
      <button type="button" class="quiet" aria-label={themeLabel} title={themeLabel} onClick={switchTheme}>
        <Icon name={isDark.value ? "sun" : "moon"} />
      </button>
    </header>
  );
}
