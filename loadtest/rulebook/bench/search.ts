/** Finding one account's events or alerts, after a tenth of the stream and after all of it. */
import { figure, whole } from "../../harness/report.ts";
import { median } from "../../harness/stopwatch.ts";
import { bank } from "../bank.ts";
import { type BookServer, secondsTaken, withBookServer } from "./book-server.ts";
import { checkCounts } from "./runs.ts";
import { type Stream, scaled, scenarioOf } from "./scenarios.ts";
import { type Context, figuresAsRows, type Section } from "./section.ts";

/** Both searches ask for this many, and find as many, so that only the size of the store differs. */
const pageSize = 5;
const mostAccounts = 300;

/** Resolves with the account of each event or alert that was found. */
type Search = (account: string, limit: number) => Promise<unknown[]>;

/** Accounts with a full page of payments among the first events. The book keeps logins only for a day. */
function activeAccounts(stream: Stream, events: number): string[] {
  const counts = new Map<string, number>();
  let seen = 0;
  for (const { type, account } of bank(stream)) {
    if (seen++ === events) break;
    if (type === "payment") counts.set(account, (counts.get(account) ?? 0) + 1);
  }
  return [...counts].flatMap(([account, count]) => (count >= pageSize ? [account] : [])).slice(0, mostAccounts);
}

/** The median, over accounts that are each asked for once. */
async function searchMs(search: Search, accounts: readonly string[]): Promise<number> {
  const seconds: number[] = [];
  for (const account of accounts) {
    let found: unknown[] = [];
    seconds.push(await secondsTaken(async () => (found = await search(account, pageSize))));
    if (found.length === pageSize && found.every((each) => each === account)) continue;
    throw new Error(`A search for ${pageSize} of ${account} found ${JSON.stringify(found)}.`);
  }
  return 1e3 * median(seconds, (each) => each);
}

/** Sends the stream's 30 days, and searches on the way. `seconds` is the time that the sending took. */
export async function loadAndSearch(
  { report }: Context,
  server: BookServer,
  stream: Stream,
  what: string,
  search: Search,
): Promise<{ seconds: number; figures: Record<string, string> }> {
  const tenth = scaled(stream.count, 0.1);
  const accounts = activeAccounts(stream, tenth);
  let seconds = await server.batches(tenth);
  const early = await searchMs(search, accounts);
  seconds += await server.batches(stream.count);
  const late = await searchMs(search, accounts);
  report.target(`finding ${what}: time among ${whole(stream.count)} over ${whole(tenth)}`, late / early, { atMost: 3 });
  const label = (size: number): string => `finding one account's ${what} among ${whole(size)}, ms`;
  return { seconds, figures: { [label(tenth)]: figure(early), [label(stream.count)]: figure(late) } };
}

/** The book gives about one alert for 20 events. To reach a million, this server has one rule that alerts on every event. */
export const alerts: Section = async (context) => {
  const { report, options } = context;
  if (!options.selects("alerts")) return;
  const { stream } = scenarioOf("book", options.scale);
  const everyEvent = {
    sequence: [{ as: "now", type: ["payment", "login", "transfer"] }],
    by: "account",
    within: "1h",
    select: { account: "now.account" },
  };
  await withBookServer("alerts", stream, options, async (server) => {
    const { client } = server;
    await client.putPattern("every-event", everyEvent);
    const search: Search = async (value, limit) =>
      (await client.alerts({ value, limit })).alerts.map(({ match }) => match.account);
    const { figures } = await loadAndSearch(context, server, stream, "alerts", search);
    checkCounts("alerts", await server.counts(), { "every-event": stream.count });
    report.table("rule book, alerts", figuresAsRows(figures));
  });
};
