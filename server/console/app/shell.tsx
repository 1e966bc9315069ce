/** The frame around every view: navigation, the connection, the key and the theme. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { BacktestView } from "./backtest/view.tsx";
import { EditorView } from "./editor/view.tsx";
import { KeyForm } from "./key-form.tsx";
import { Icon } from "./parts/icon.tsx";
import { PatternView } from "./rule/view.tsx";
import { Overview } from "./rules/view.tsx";
import { hrefOf, route } from "./state/route.ts";
import { connection, key, patterns, refusal } from "./state/server.ts";
import { isDark, switchTheme } from "./state/theme.ts";

const titles = { overview: "Patterns", editor: "Editor", backtest: "Backtest" } as const;
const states = { connecting: "Connecting", online: "Connected", offline: "Disconnected", locked: "Key needed" };

export function Shell(): VNode {
  const main = useRef<HTMLElement>(null);
  const current = route.value;
  const title = current.view === "pattern" ? current.name : titles[current.view];
  const firstRoute = useRef(current);

  useEffect(() => {
    document.title = `${title} · thetawatch`;
    if (current === firstRoute.current) return;
    // As after a page load: the keyboard and a screen reader start again from the top of the view.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [current, title]);

  return (
    <>
      <Header />
      {connection.value === "offline" && (
        <p class="banner" role="alert">
          <strong>Disconnected.</strong> {refusal.value?.status ? refusal.value.message : "The server does not answer."}{" "}
          The console resumes by itself.
        </p>
      )}
      <main ref={main} tabIndex={-1} class={connection.value}>
        <View />
      </main>
    </>
  );
}

function View(): VNode | null {
  const current = route.value;
  if (connection.value === "locked") return <KeyForm />;
  if (patterns.value === undefined) return null;
  if (current.view === "pattern") return <PatternView key={current.name} name={current.name} />;
  if (current.view === "editor") return <EditorView />;
  return current.view === "backtest" ? <BacktestView /> : <Overview />;
}

function Header(): VNode {
  const section = route.value.view === "pattern" ? "overview" : route.value.view;
  const themeLabel = `Switch to the ${isDark.value ? "light" : "dark"} theme`;
  const forgetKey = (): void => {
    key.value = "";
    location.reload();
  };
  return (
    <header class="top">
      <a class="brand" href={hrefOf({ view: "overview" })}>
        <img src="console/icon.svg" alt="" width={26} height={26} />
        thetawatch
      </a>
      <nav aria-label="Views">
        {(["overview", "editor", "backtest"] as const).map((view) => (
          <a key={view} href={hrefOf({ view })} aria-current={view === section ? "page" : undefined}>
            {titles[view]}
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
