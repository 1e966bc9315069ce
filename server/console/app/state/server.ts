/** What every view knows of the server. One light request, repeated, gives all rules and the state of the connection. */
import { batch, computed, signal } from "@preact/signals";
import { createClient, type PatternSummary, ThetawatchError } from "thetawatch/client";
import { compareNames } from "../format.ts";
import { query, view } from "./route.ts";
import { stored } from "./stored.ts";

const pollTimeoutMs = 15_000;

/** Kept for this tab only. */
export const key = stored("sessionStorage", "key", "");

/** Someone is watching, so a failed request is shown and not repeated. */
export const client = computed(() => createClient({ url: new URL(".", location.href), key: key.value, retryForMs: 0 }));

export const connection = signal<"connecting" | "online" | "offline" | "locked">("connecting");
/** Why it is offline or locked. */
export const refusal = signal<ThetawatchError | undefined>(undefined);
/** In the order of their names. */
export const rules = signal<readonly PatternSummary[]>([]);
export const rulesLoaded = signal(false);
export const rulesByName = computed(() => new Map(rules.value.map((rule) => [rule.name, rule])));
export const tags = computed(() => [...new Set(rules.value.flatMap((rule) => rule.tags))].sort(compareNames));

/** The fields by which events can be found. First come those that are the whole key of the most rules. */
export const keyFields = computed(() => {
  const uses = new Map<string, number>();
  for (const { keyFields: fields } of rules.value) {
    for (const field of fields) uses.set(field, (uses.get(field) ?? 0) + (fields.length === 1 ? 1 : 0));
  }
  return [...uses].sort(([, a], [, b]) => b - a).map(([field]) => field);
});

let polls = 0;
let askedAt = 0;

/** Only the answer to the latest call counts, since an older one may predate a change or a new key. */
export async function refresh(): Promise<void> {
  const poll = ++polls;
  askedAt = Date.now();
  try {
    const listed = await client.value.listSummaries({ signal: AbortSignal.timeout(pollTimeoutMs) });
    if (poll !== polls) return;
    batch(() => {
      rules.value = listed.sort((a, b) => compareNames(a.name, b.name));
      rulesLoaded.value = true;
      connection.value = "online";
    });
  } catch (error) {
    if (poll !== polls) return;
    const refused = error instanceof ThetawatchError ? error : undefined;
    batch(() => {
      refusal.value = refused;
      connection.value = refused?.status === 401 || refused?.status === 403 ? "locked" : "offline";
    });
  }
}

/** Only the list of rules shows their figures. The other views need little more than their names. */
function pollEveryMs(): number {
  if (connection.value !== "online") return 1000;
  return view.value === "patterns" && query.value.name === undefined ? 2000 : 10_000;
}

export async function keepPolling(): Promise<never> {
  for (;;) {
    const wanted = connection.value === "connecting" || (connection.value !== "locked" && !document.hidden);
    if (wanted && Date.now() - askedAt >= pollEveryMs()) await refresh();
    await sleep(250);
  }
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
