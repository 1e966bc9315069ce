/** What the console knows of the server. One request a second gives the patterns, their rates and the connection. */
import { batch, computed, signal } from "@preact/signals";
import { createClient, type Example, type PatternInfo, ThetawatchError } from "thetawatch/client";
import { type Rates, withSample } from "./rates.ts";
import { stored } from "./stored.ts";

const pollMs = 1000;
const pollTimeoutMs = 8000;

/** Kept for this tab only. */
export const key = stored("sessionStorage", "key", "");

/** Someone is watching, so a failed request is shown and not repeated. */
export const client = computed(() => createClient({ url: new URL(".", location.href), key: key.value, retryForMs: 0 }));

export const connection = signal<"connecting" | "online" | "offline" | "locked">("connecting");
/** Why it is offline or locked. */
export const refusal = signal<ThetawatchError | undefined>(undefined);
export const patterns = signal<readonly PatternInfo[] | undefined>(undefined);
export const rates = signal<ReadonlyMap<string, Rates>>(new Map());
export const examples = signal<readonly Example[] | undefined>(undefined);

let polls = 0;

/** Only the answer to the latest call counts, since an older one may predate a change or a new key. */
export async function refresh(): Promise<void> {
  const poll = ++polls;
  try {
    const options = { signal: AbortSignal.timeout(pollTimeoutMs) };
    const listed = await client.value.listPatterns(options);
    const at = Date.now();
    examples.value ??= await client.value.examples(options);
    if (poll !== polls) return;
    batch(() => {
      patterns.value = listed;
      rates.value = new Map(listed.map(({ name, stats }) => [name, withSample(rates.value.get(name), stats, at)]));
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

export async function keepPolling(): Promise<never> {
  for (;;) {
    const wanted = connection.value === "connecting" || (connection.value !== "locked" && !document.hidden);
    if (wanted) await refresh();
    await sleep(pollMs);
  }
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
