/** The newest matches of one rule. It costs the same however fast they come. */
import type { Client, PatternInfo } from "thetawatch/client";
import { type Row, rowsOf } from "../matches/rows.ts";
import type { TimedDelta } from "../matches/table.tsx";
import { isUnavailable } from "../parts/notice.tsx";

export const mostShown = 50;
/** Enough deltas to fill the table, even if each match was withdrawn. */
const limit = 2 * mostShown;
/** A page may be short, and ends where the version changes. */
const mostPages = 10;

export type VersionedDelta = TimedDelta & { readonly version: number };

export interface LatestMatches {
  /** Newest first. */
  readonly rows: readonly Row<VersionedDelta>[];
  /** The rule as it was when they were read. */
  readonly rule: PatternInfo;
  /** False once the server has refused to give alerts, which tell more than deltas do. */
  readonly hasAlerts: boolean;
}

async function alertsOf(client: Client, pattern: string, signal: AbortSignal): Promise<VersionedDelta[]> {
  const alerts: VersionedDelta[] = [];
  let after: string | undefined;
  for (let pages = 0; pages < mostPages && alerts.length < limit; pages++) {
    const page = await client.alerts({ pattern, limit, after, signal });
    alerts.push(...page.alerts);
    if (!page.more) break;
    after = page.cursor;
  }
  return alerts.reverse();
}

async function deltasOf(client: Client, name: string, signal: AbortSignal): Promise<VersionedDelta[]> {
  const deltas: VersionedDelta[] = [];
  let after: string | undefined;
  for (let pages = 0; pages < mostPages && deltas.length < limit; pages++) {
    const page = await client.deltas(name, after === undefined ? { last: limit, signal } : { after, limit, signal });
    deltas.push(...page.deltas.map((delta) => ({ ...delta, version: page.version })));
    if (!page.more) break;
    after = page.cursor;
  }
  return deltas;
}

export async function latestMatches(
  client: Client,
  rule: PatternInfo,
  signal: AbortSignal,
  previous: LatestMatches | undefined,
): Promise<LatestMatches> {
  const { name, definition, cursor } = rule;
  let hasAlerts = previous?.hasAlerts ?? true;
  const of = (deltas: readonly VersionedDelta[]): LatestMatches => ({
    rows: rowsOf(deltas).reverse().slice(0, mostShown),
    rule,
    hasAlerts,
  });

  if (definition.mode === "pull") {
    const { matches, version } = await client.matches(name, { limit: mostShown, signal });
    return of(matches.map(({ count, match }) => ({ diff: count, match, version })));
  }
  if (previous?.rule.cursor === cursor && previous.rule.version === rule.version) return { ...previous, rule };
  if (hasAlerts) {
    try {
      return of(await alertsOf(client, name, signal));
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      hasAlerts = false;
    }
  }
  return of(await deltasOf(client, name, signal));
}
