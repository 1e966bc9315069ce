/**
 * The view and its filters are named after `#`, so that the server has one page to serve, under any path, and so that
 * a link, a reload and Back all bring the filters along.
 */
import { computed, signal } from "@preact/signals";

const views = ["alerts", "alert", "patterns", "editor", "backtest", "tables"] as const;
export type View = (typeof views)[number];
export type Query = Readonly<Record<string, string | undefined>>;

export function hrefOf(view: View, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return `#/${view}${given.length > 0 ? `?${new URLSearchParams(given)}` : ""}`;
}

export const ruleHref = (name: string): string => hrefOf("patterns", { name });

const hash = signal(location.hash);
/** How often the user has gone to another page. A change of filter does not count. */
export const navigations = signal(0);
addEventListener("hashchange", () => {
  hash.value = location.hash;
  navigations.value++;
});

export const view = computed((): View => views.find((name) => name === hash.value.slice(2).split("?")[0]) ?? "alerts");
export const query = computed((): Query => Object.fromEntries(new URLSearchParams(/\?.*/.exec(hash.value)?.[0])));

export function go(href: string): void {
  location.hash = href;
}

/** Changes filters in place, so that Back does not step through each letter typed. */
export function setQuery(changes: Query): void {
  hash.value = hrefOf(view.value, { ...query.value, ...changes });
  history.replaceState(null, "", hash.value);
}
