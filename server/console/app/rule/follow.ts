/** Fills a feed with a pattern's matches: the last from before the page opened, then the new ones. */
import type { Client, Delta } from "thetawatch/client";
import { type Feed, mostShown } from "../matches/feed.ts";

/** Enough deltas to fill the table, even if each match was withdrawn. */
const history = 2 * mostShown;
/** A page ends where the version changes. In a flood there is always more, which the subscription brings. */
const mostPages = 5;

export async function follow(
  client: Client,
  name: string,
  feed: Feed,
  onChange: () => void,
  signal: AbortSignal,
): Promise<void> {
  let page = await client.deltas(name, { last: history, signal });
  feed.add(page.deltas, undefined);
  for (let pages = 1; page.more && pages < mostPages; pages++) {
    page = await client.deltas(name, { after: page.cursor, signal });
    feed.add(page.deltas, undefined);
  }
  onChange();
  for await (const { deltas } of await client.subscribe(name, { after: page.cursor, signal })) {
    feed.add(deltas, Date.now());
    onChange();
  }
}

export async function currentMatches(client: Client, name: string, signal: AbortSignal): Promise<Delta[]> {
  const { matches } = await client.matches(name, { limit: mostShown, signal });
  return matches.map(({ count, match }) => ({ diff: count, match }));
}
