/** The view is named after `#`, so that the server has one page to serve, under any path. */
import { signal } from "@preact/signals";

export type Route = { view: "overview" | "editor" | "backtest" } | { view: "pattern"; name: string };

export function hrefOf(to: Route): string {
  if (to.view === "pattern") return `#/patterns?${new URLSearchParams({ name: to.name })}`;
  return to.view === "overview" ? "#/" : `#/${to.view}`;
}

function routeOf(hash: string): Route {
  const [view, query] = hash.slice(2).split("?");
  const name = new URLSearchParams(query).get("name");
  if (view === "patterns" && name) return { view: "pattern", name };
  return { view: view === "editor" || view === "backtest" ? view : "overview" };
}

export const route = signal(routeOf(location.hash));
addEventListener("hashchange", () => {
  route.value = routeOf(location.hash);
});

export function go(to: Route): void {
  location.hash = hrefOf(to);
}
