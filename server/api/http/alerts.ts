/** The routes that search the deltas of all patterns. */
import { once } from "node:events";
import { Readable } from "node:stream";
import { z } from "zod";
import type { Row } from "../../../engine/query.ts";
import { quote } from "../../../patterns/errors.ts";
import type { CurrentPattern, StoredAlert } from "../../backends/backend.ts";
import { patternNotFound } from "../../backends/refusals.ts";
import { Problem } from "../../errors/problem.ts";
import { cellOf, csvOf } from "../../output/csv.ts";
import { optionalText } from "../check.ts";
import { beginPull } from "./pull.ts";
import { accepts, asJson, json, nothing, route } from "./route.ts";
import { component, eventSchema, rowSchema } from "./schemas.ts";
import { defaultLimit, type Found, joinedMembers, pageShape, search, searchShape } from "./search.ts";

export interface Alert extends StoredAlert {
  readonly keys: Row;
}

const alertSchema: z.ZodType<Omit<Alert, "event">> = component(
  "Alert",
  z.object({
    id: z.string(),
    pattern: z.string(),
    version: z.int(),
    shadow: z.boolean().describe("Whether the pattern ran in shadow then."),
    diff: z.int(),
    ts: z.number(),
    match: rowSchema,
    event: eventSchema.nullable().describe("That of the match's latest single step. Null if release 0.1 stored it."),
    values: rowSchema.nullable().describe("Each aggregate that the `where` read. Null if release 0.1 stored it."),
    keys: rowSchema.describe("The event's values of the fields that the pattern now names in `by` or `same`."),
  }),
);

/** The patterns that the query asks for, by name. */
function selected(all: readonly CurrentPattern[], name?: string, tag?: string): Map<string, CurrentPattern> {
  const named = all.filter((pattern) => name === undefined || pattern.name === name);
  if (name !== undefined && named.length === 0) throw patternNotFound(name);
  const tagged = named.filter(({ compiled }) => tag === undefined || compiled.definition.tags?.includes(tag));
  return new Map(tagged.map((pattern) => [pattern.name, pattern]));
}

function withKeys(alert: StoredAlert, patterns: ReadonlyMap<string, CurrentPattern>): Alert {
  const { event } = alert;
  const pattern = patterns.get(alert.pattern);
  const keys = event && pattern ? pattern.compiled.keyFields.map(({ name, read }) => [name, read(event)]) : [];
  return { ...alert, keys: Object.fromEntries(keys.filter(([, value]) => (value ?? null) !== null)) };
}

/** The header leaves with the first page, so that a refusal of the query can still be the reply. */
async function* csvChunks(
  pages: AsyncIterable<Found<Alert>>,
  patterns: Iterable<CurrentPattern>,
): AsyncGenerator<string> {
  const keyFields = [...patterns].flatMap(({ compiled }) => compiled.keyFields);
  const keyNames = [...new Set(keyFields.map(({ name }) => name))].sort();
  const first = ["id", "ts", "pattern", "version", "shadow", "diff", "event.type", "event.id"];
  const columns = [...first, ...keyNames.map((name) => `keys.${name}`), "values", "match", "event"];
  let header = [columns];
  for await (const { items } of pages) {
    const rows = items.map(({ id, ts, pattern, version, shadow, diff, event, keys, values, match }) => {
      const keyValues = keyNames.map((name) => (Object.hasOwn(keys, name) ? keys[name] : null));
      const row = [id, ts, pattern, version, shadow, diff, event?.type, event?.id, ...keyValues, values, match, event];
      return columns.map((column, at) => cellOf(column, row[at]));
    });
    yield csvOf([...header, ...rows], { quoteCodes: true });
    header = [];
  }
}

export const alertRoutes = [
  route({
    id: "readAlerts",
    method: "GET",
    path: "/v1/alerts",
    summary: "Search the deltas of all patterns",
    scope: "investigate",
    params: nothing,
    query: z.strictObject({
      value: optionalText.describe("The id of the alert's event, or the value of one of its key fields."),
      pattern: optionalText,
      tag: optionalText.describe("Only the patterns that have this tag now."),
      since: optionalText.describe("The `newest` of an earlier page: only the alerts that were pushed after it."),
      ...searchShape,
    }),
    replies: {
      200: {
        description: "The last pushed first. CSV has all of them, unless there is a `limit`.",
        content: {
          ...json(z.object({ alerts: z.array(alertSchema), ...pageShape, newest: z.string() })),
          "text/csv": z.string(),
        },
      },
    },
    async handle(call, services) {
      const { query, request, reply } = call;
      const { value, pattern, tag, since } = query;
      const signal = beginPull(call, services);
      const known = selected(await services.backend.currentPatterns(), pattern, tag);
      const patterns = (pattern ?? tag) === undefined ? undefined : [...known.keys()];
      const asCsv = accepts(request, "text/csv");
      const limit = query.limit ?? (asCsv ? Number.POSITIVE_INFINITY : defaultLimit);
      let newest: string | undefined;
      const pages = search({ ...query, limit }, services, signal, async (paging) => {
        const page = await services.backend.readAlerts({ ...paging, value, patterns, since });
        newest ??= page.newest;
        return { ...page, items: page.alerts.map((alert) => withKeys(alert, known)) };
      });
      if (asCsv) {
        const chunks = Readable.from(csvChunks(pages, known.values()), { objectMode: false });
        await once(chunks, "readable");
        reply.type("text/csv; charset=utf-8").header("content-disposition", 'attachment; filename="alerts.csv"');
        return chunks;
      }
      const members = await joinedMembers("alerts", pages);
      return Buffer.from(asJson(reply, `{${members},"newest":${JSON.stringify(newest)}}`));
    },
  }),

  route({
    id: "getAlert",
    method: "GET",
    path: "/v1/alerts/{id}",
    summary: "Show one alert",
    scope: "investigate",
    params: z.object({ id: z.string().min(1) }),
    query: nothing,
    replies: { 200: { description: "The alert.", content: json(alertSchema) } },
    async handle({ params: { id } }, { backend }) {
      const alert = await backend.findAlert(id);
      if (alert) return withKeys(alert, selected(await backend.currentPatterns()));
      const detail = `There is no alert ${quote(id)}. An alert goes after deltaRetention, or when its pattern is deleted.`;
      throw new Problem(404, "alert_not_found", detail);
    },
  }),
];
