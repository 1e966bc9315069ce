/** The routes that read what a pattern found. */
import { Readable } from "node:stream";
import { z } from "zod";
import type { Backend, CurrentMatches, DeltaPage } from "../../backends/backend.ts";
import { smallBytes } from "../../capacity/quota.ts";
import { Problem } from "../../errors/problem.ts";
import { wholeNumber } from "../check.ts";
import { isEmptyPage, pageMembers, rowChunks } from "../replies.ts";
import { beginPull } from "./pull.ts";
import { accepts, asJson, json, jsonType, nothing, route } from "./route.ts";
import { countedRowSchema, deltaPageSchema, named } from "./schemas.ts";

const defaultLimit = 1000;
const pageBytes = 4 * 2 ** 20;
const ndjson = "application/x-ndjson";

/** Undefined for the oldest delta kept. */
async function startOf(backend: Backend, name: string, after = "", last?: number): Promise<string | undefined> {
  if (last === undefined) return after === "" || after === "earliest" ? undefined : after;
  if (after === "") return backend.rewind(name, last);
  const detail = "last and after each say where to start. Give one of them.";
  throw new Problem(400, "invalid_request", detail, [{ path: "/last", message: detail }]);
}

/** A backend's page may be empty and have more behind it. A client's page is empty only at the end. */
async function readPage(
  backend: Backend,
  name: string,
  after: string | undefined,
  most: number,
  bytes: number,
): Promise<DeltaPage> {
  let page = await backend.readDeltas(name, after, most, bytes);
  while (most > 0 && page.more && isEmptyPage(page)) page = await backend.readDeltas(name, page.cursor, most, bytes);
  return page;
}

/** The first `most` rows in chunks, and then whether there were more. */
async function* firstRows({ batches }: CurrentMatches, most: number): AsyncGenerator<string[] | boolean> {
  let left = most;
  for await (const rows of rowChunks(batches)) {
    if (left > 0) yield rows.slice(0, left);
    left -= rows.length;
    if (left < 0) break;
  }
  yield left < 0;
}

async function* asLines(matches: CurrentMatches, most: number): AsyncGenerator<string> {
  for await (const rows of firstRows(matches, most)) if (typeof rows !== "boolean") yield `${rows.join("\n")}\n`;
}

async function* asDocument(matches: CurrentMatches, most: number): AsyncGenerator<string> {
  const head = `{"version":${matches.version},"cursor":${JSON.stringify(matches.cursor)},"matches":[`;
  let begun = false;
  for await (const rows of firstRows(matches, most)) {
    if (typeof rows === "boolean") yield `${begun ? "" : head}],"more":${rows}}\n`;
    else yield (begun ? "," : head) + rows.join(",");
    begun = true;
  }
}

export const resultRoutes = [
  route({
    id: "readDeltas",
    method: "GET",
    path: "/v1/patterns/{name}/deltas",
    summary: "Read a pattern's deltas",
    scope: "subscribe",
    params: named,
    query: z.strictObject({
      after: z.string().optional().describe("A cursor. By default, or with `earliest`, from the oldest kept."),
      last: wholeNumber.describe("In place of `after`: from this many deltas before the end."),
      limit: wholeNumber.describe("At most this many deltas; 1000 by default."),
    }),
    replies: { 200: { description: "The next deltas, in order.", content: json(deltaPageSchema) } },
    async handle(call, services) {
      const { after, last, limit: most = defaultLimit } = call.query;
      const cursor = await startOf(services.backend, call.params.name, after, last);
      const roomy = services.pulls.hasRoom;
      if (roomy) beginPull(call, services);
      // While long pulls take all the room, pages are small instead of refused.
      const page = await readPage(services.backend, call.params.name, cursor, most, roomy ? pageBytes : smallBytes);
      // As bytes, a page that waits for a slow client lies outside the heap.
      return Buffer.from(asJson(call.reply, `{${pageMembers(page)},"more":${page.more}}`));
    },
  }),

  route({
    id: "readMatches",
    method: "GET",
    path: "/v1/patterns/{name}/matches",
    summary: "Read a pattern's current matches",
    scope: "subscribe",
    params: named,
    query: z.strictObject({
      limit: wholeNumber.describe("At most this many rows; by default 1000, or all as NDJSON."),
    }),
    replies: {
      200: {
        description: "The matches as of one moment. Deltas after `cursor` go on from there.",
        content: {
          ...json(
            z.object({ version: z.int(), cursor: z.string(), matches: z.array(countedRowSchema), more: z.boolean() }),
          ),
          [ndjson]: countedRowSchema,
        },
      },
    },
    async handle(call, services) {
      const { params, query, request, reply } = call;
      const matches = await services.backend.matches(params.name, beginPull(call, services));
      const lines = accepts(request, ndjson);
      const text = lines ? asLines(matches, query.limit ?? Infinity) : asDocument(matches, query.limit ?? defaultLimit);
      reply.type(lines ? ndjson : jsonType);
      return Readable.from(text, { objectMode: false });
    },
  }),

  route({
    id: "countMatches",
    method: "GET",
    path: "/v1/patterns/{name}/count",
    summary: "Count a pattern's current matches",
    scope: "subscribe",
    params: named,
    query: nothing,
    replies: { 200: { description: "Multiplicities are added up.", content: json(z.object({ count: z.number() })) } },
    handle: async (call, services) => ({
      count: await services.backend.count(call.params.name, beginPull(call, services)),
    }),
  }),
];
