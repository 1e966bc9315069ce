/** What the searches of alerts and of events share: their parameters, and the filling of a page. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import type { Services } from "../../app/services.ts";
import type { Page, PageQuery } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { readTime } from "../../ingest/index.ts";
import { optionalText, wholeNumber } from "../check.ts";

export const defaultLimit = 1000;
/** One read of the backend stays short, so that writers are served in between. */
const itemsPerRead = 250;
const bytesPerRead = 256 * 1024;
const pageLength = 4 * 2 ** 20;

export const searchShape = {
  from: optionalText.describe("The earliest time, as ISO 8601 text or an epoch number."),
  to: optionalText.describe("The end of the period, which is not part of it."),
  after: optionalText.describe("The cursor of the page before."),
  limit: wholeNumber.describe(`At most this many; ${defaultLimit} by default.`),
};
type SearchQuery = z.output<z.ZodObject<typeof searchShape>>;

export const pageShape = { cursor: z.string().describe("Give it as `after` for the next page."), more: z.boolean() };

function timeOf(name: "from" | "to", query: SearchQuery, { ingestLimits }: Services): number | undefined {
  if (query[name] === undefined) return undefined;
  try {
    return readTime(query[name], {}, { ...ingestLimits, maxFutureMs: Number.POSITIVE_INFINITY });
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const message = "Expected a time such as 2026-03-01T10:15:00Z, or an epoch number. In a URL, write + as %2B";
    throw new Problem(400, "invalid_time", `The query is not valid at /${name}: ${message}.`, [
      { path: `/${name}`, message },
    ]);
  }
}

export interface Found<Item> extends Page {
  readonly items: readonly Item[];
}

/** The backend's pages, one after another, until `limit` items have come or there are no more. Gives at least one. */
export async function* search<Item>(
  query: SearchQuery & { readonly limit: number },
  services: Services,
  signal: AbortSignal,
  read: (query: PageQuery) => Promise<Found<Item>>,
): AsyncGenerator<Found<Item>, void> {
  const period = { from: timeOf("from", query, services), to: timeOf("to", query, services) };
  let { after, limit: left } = query;
  for (;;) {
    const page = await read({ ...period, after, limit: Math.min(left, itemsPerRead), maxBytes: bytesPerRead });
    yield page;
    after = page.cursor;
    left -= page.items.length;
    if (!page.more || left <= 0) return;
    await nextTurn();
    signal.throwIfAborted();
  }
}

/** Joins pages into the inside of one JSON object. It ends early at about 4 MB. */
export async function joinedMembers(name: string, pages: AsyncIterable<Found<unknown>>): Promise<string> {
  let list = "";
  let end: Page = { cursor: "", more: false };
  for await (const page of pages) {
    for (const item of page.items) list += (list === "" ? "" : ",") + JSON.stringify(item);
    end = page;
    if (list.length >= pageLength) break;
  }
  return `"${name}":[${list}],"cursor":${JSON.stringify(end.cursor)},"more":${end.more}`;
}
