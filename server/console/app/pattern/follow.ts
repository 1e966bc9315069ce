/** Fills a feed with a pattern's matches: those from before the page opened, then the new ones. */
import type { Client, Delta } from "thetawatch/client";
import { type Feed, SHOWN } from "../matches/feed.ts";

/** Deltas are read from the oldest on, so a longer history is not worth fetching for the sake of its end. */
const LONGEST_HISTORY = 1000;
const OVERLAP_MS = 1000;

export async function follow(
  client: Client,
  name: string,
  feed: Feed,
  onChange: () => void,
  signal: AbortSignal,
): Promise<void> {
  const history = await client.deltas(name, { limit: LONGEST_HISTORY, signal });
  // Subscribing first leaves no gap. A match that falls between the two requests comes from both, and is shown once.
  const updates = await client.subscribe(name, { after: history.more ? undefined : history.cursor, signal });
  const current = history.more ? await currentMatches(client, name, signal) : [];
  const shown = new Set(current.map(({ match }) => JSON.stringify(match)));
  const isNew = ({ diff, match }: Delta): boolean => !shown.delete(JSON.stringify(match)) || diff < 0;
  feed.add(history.more ? current : history.deltas, undefined);
  onChange();
  const overlapEnds = Date.now() + OVERLAP_MS;
  for await (const { deltas } of updates) {
    const now = Date.now();
    feed.add(now < overlapEnds ? deltas.filter(isNew) : deltas, now);
    onChange();
  }
}

export async function currentMatches(client: Client, name: string, signal: AbortSignal): Promise<Delta[]> {
  const { matches } = await client.matches(name, { limit: SHOWN, signal });
  return matches.map(({ count, match }) => ({ diff: count, match }));
}
