/** Reads every page of a search. */
import type { AlertQuery, Backend, StoredAlert } from "../../backend.ts";

export async function allAlerts(backend: Backend, query: Partial<AlertQuery> = {}): Promise<StoredAlert[]> {
  const alerts: StoredAlert[] = [];
  for (let after: string | undefined, more = true; more; ) {
    const page = await backend.readAlerts({ limit: 1000, maxBytes: 2 ** 20, ...query, after });
    alerts.push(...page.alerts);
    ({ cursor: after, more } = page);
  }
  return alerts;
}
