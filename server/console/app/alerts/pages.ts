/**
 * The alerts that the inbox has read for one filter: the newest page, and those that came since.
 * Keeps a few pages at most. A look for new alerts costs only those.
 */
import type { Alert, AlertFilter, AlertPage, Client } from "thetawatch/client";

export const pageSize = 500;
/** A search may give short pages. So many are read before the user is asked to go on. */
const mostRequests = 10;

export interface AlertPages {
  /** Newest first. */
  readonly alerts: readonly Alert[];
  /** Where the older ones begin, if there are any. */
  readonly older: string | undefined;
  readonly newest: string;
}

export async function readPage(
  client: Client,
  filter: AlertFilter,
  after: string | undefined,
  signal?: AbortSignal,
): Promise<AlertPages> {
  const first = await client.alerts({ ...filter, limit: pageSize, after, signal });
  const alerts = [...first.alerts];
  let page: AlertPage = first;
  for (let requests = 1; page.more && alerts.length < pageSize && requests < mostRequests; requests++) {
    page = await client.alerts({ ...filter, limit: pageSize - alerts.length, after: page.cursor, signal });
    alerts.push(...page.alerts);
  }
  return { alerts, older: page.more ? page.cursor : undefined, newest: first.newest };
}

/** Starts again from the newest page if more came than fit in one, or if the list has grown to several. */
export async function readNewer(
  client: Client,
  filter: AlertFilter,
  known: AlertPages | undefined,
  signal: AbortSignal,
): Promise<AlertPages> {
  if (known === undefined || known.alerts.length > 4 * pageSize) return readPage(client, filter, undefined, signal);
  const { alerts, more, newest } = await client.alerts({ ...filter, limit: pageSize, since: known.newest, signal });
  if (more) return readPage(client, filter, undefined, signal);
  return { ...known, newest, alerts: alerts.length === 0 ? known.alerts : [...alerts, ...known.alerts] };
}
