/** The routes that register, show and try patterns. */

import type { FastifyReply } from "fastify";
import { z } from "zod";
import { compilePattern } from "../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import { examples } from "../../../patterns/examples/index.ts";
import { checkTables } from "../../../patterns/table-names.ts";
import type { Services } from "../../app/services.ts";
import type { Backend, PatternInfo, PatternVersion } from "../../backends/backend.ts";
import { urlSwitch } from "../check.ts";
import { ifRefused } from "../failures.ts";
import { Misspellings } from "../misspellings.ts";
import { rangeWarnings } from "../range-warnings.ts";
import { jsonOf } from "./body.ts";
import { conditionHeaders, etagOf, preconditionOf } from "./conditions.ts";
import { sendList } from "./long-list.ts";
import { type Call, json, nothing, route } from "./route.ts";
import { definitionSchema, eventSchema, named, patternInfoSchema, planSchema } from "./schemas.ts";
import { summaryOf, summarySchema } from "./summary.ts";

const patternBody = {
  content: json(definitionSchema),
  limit: "maxPatternBytes",
  advice: "Put a long list of values in a table, and write: ip in @name.",
} as const;
const info = { content: json(patternInfoSchema), headers: { ETag: "The version, in quotes." } };

const versionSchema: z.ZodType<PatternVersion> = z.object({
  version: z.int(),
  definition: definitionSchema,
  at: z.number().nullable().describe("When it was registered. Null if release 0.1 stored it."),
  by: z.string().nullable().describe("The name of the key that registered it."),
});

function patternOf({ body, request }: Call<unknown, unknown>, { config }: Services): CompiledPattern {
  return compilePattern(jsonOf(body, request.raw), config);
}

/**
 * Finds the warnings that depend on the events seen and on the tables' rows. They are found anew each time, so they go
 * with their cause. A cluster may not know the types seen, and its patterns then go without those warnings.
 */
async function dataWarningsOf(backend: Backend): Promise<(compiled: CompiledPattern) => string[]> {
  const misspellings = new Misspellings(await backend.seenTypes().catch(ifRefused([])));
  const tables = await backend.tables().catch(ifRefused(undefined));
  return (compiled) => [...misspellings.warningsFor(compiled), ...(tables ? rangeWarnings(compiled, tables) : [])];
}

async function withDataWarnings(infos: readonly PatternInfo[], backend: Backend): Promise<PatternInfo[]> {
  const dataWarnings = await dataWarningsOf(backend);
  const current = new Map((await backend.currentPatterns().catch(ifRefused([]))).map((one) => [one.name, one]));
  return infos.map((info) => {
    const pattern = current.get(info.name);
    if (pattern?.version !== info.version) return info;
    return { ...info, warnings: [...info.warnings, ...dataWarnings(pattern.compiled)] };
  });
}

async function showPattern(info: PatternInfo, reply: FastifyReply, backend: Backend): Promise<PatternInfo | undefined> {
  // The ETag stays while the statistics change, so no cache may answer by it.
  reply.header("etag", etagOf(info.version)).header("cache-control", "no-store");
  const [shown] = await withDataWarnings([info], backend);
  return shown;
}

export const patternRoutes = [
  route({
    id: "listPatterns",
    method: "GET",
    path: "/v1/patterns",
    summary: "List the patterns",
    scope: "subscribe",
    params: nothing,
    query: z.strictObject({
      view: z.enum(["full", "summary"]).optional().describe("`summary` leaves out definitions and plans."),
    }),
    replies: {
      200: {
        description: "All patterns, by name.",
        content: json(z.object({ patterns: z.union([z.array(patternInfoSchema), z.array(summarySchema)]) })),
      },
    },
    async handle(call, services) {
      const { backend } = services;
      return call.query.view === "summary"
        ? sendList(call, services, "patterns", (await backend.measurePatterns()).map(summaryOf))
        : sendList(call, services, "patterns", await withDataWarnings(await backend.listPatterns(), backend));
    },
  }),

  route({
    id: "putPattern",
    method: "PUT",
    path: "/v1/patterns/{name}",
    summary: "Register or replace a pattern",
    scope: "admin",
    params: named,
    query: z.strictObject({
      warm: urlSwitch
        .optional()
        .describe("Whether it first reads the events kept. By default only a replacement does."),
    }),
    headers: conditionHeaders,
    body: patternBody,
    replies: {
      200: { description: "Replaced, or the same as before.", ...info },
      201: { description: "Registered.", ...info },
    },
    async handle(call, services) {
      const { params, query, grant, request, reply } = call;
      const options = { warm: query.warm, by: grant.name, precondition: preconditionOf(params.name, request.headers) };
      const put = await services.backend.putPattern(params.name, patternOf(call, services), options);
      if (put.created) reply.code(201).header("location", `/v1/patterns/${params.name}`);
      return showPattern(put.info, reply, services.backend);
    },
  }),

  route({
    id: "getPattern",
    method: "GET",
    path: "/v1/patterns/{name}",
    summary: "Show a pattern, its plan and its statistics",
    scope: "subscribe",
    params: named,
    query: nothing,
    headers: conditionHeaders.pick({ "If-Match": true }),
    replies: { 200: { description: "The pattern.", ...info } },
    async handle({ params, request, reply }, { backend }) {
      const pattern = await backend.getPattern(params.name);
      preconditionOf(params.name, { "if-match": request.headers["if-match"] })?.(pattern.version);
      return showPattern(pattern, reply, backend);
    },
  }),

  route({
    id: "listVersions",
    method: "GET",
    path: "/v1/patterns/{name}/versions",
    summary: "List a pattern's versions",
    scope: "subscribe",
    params: named,
    query: nothing,
    replies: {
      200: {
        description: "The newest first, and at least the last 100.",
        content: json(z.object({ versions: z.array(versionSchema) })),
      },
    },
    handle: async (call, services) =>
      sendList(call, services, "versions", await services.backend.versions(call.params.name)),
  }),

  route({
    id: "deletePattern",
    method: "DELETE",
    path: "/v1/patterns/{name}",
    summary: "Delete a pattern, with its deltas and its versions",
    scope: "admin",
    params: named,
    query: nothing,
    headers: conditionHeaders,
    replies: { 204: { description: "Deleted." } },
    async handle({ params, request, reply }, { backend }) {
      await backend.deletePattern(params.name, preconditionOf(params.name, request.headers));
      reply.code(204);
    },
  }),

  route({
    id: "explain",
    method: "POST",
    path: "/v1/explain",
    summary: "Plan a pattern without registering it",
    scope: "subscribe",
    params: nothing,
    query: nothing,
    body: patternBody,
    replies: {
      200: { description: "The plan.", content: json(z.object({ plan: planSchema, warnings: z.array(z.string()) })) },
    },
    async handle(call, services) {
      const compiled = patternOf(call, services);
      if (compiled.tables.length > 0) checkTables(compiled, (await services.backend.tables()).names());
      const dataWarnings = await dataWarningsOf(services.backend);
      return { plan: compiled.plan, warnings: [...compiled.warnings, ...dataWarnings(compiled)] };
    },
  }),

  route({
    id: "listExamples",
    method: "GET",
    path: "/v1/examples",
    summary: "List the example patterns",
    scope: "subscribe",
    params: nothing,
    query: nothing,
    replies: {
      200: {
        description: "Patterns to start from, each with events that it matches.",
        content: json(
          z.object({
            examples: z.array(
              z.object({
                name: z.string(),
                definition: definitionSchema,
                events: z.array(eventSchema),
                tables: z
                  .record(z.string(), z.object({ key: z.string().optional(), rows: z.array(z.unknown()) }))
                  .describe("The tables that it needs, by name."),
              }),
            ),
          }),
        ),
      },
    },
    handle: () => ({
      examples: examples.map(({ name, pattern, events, tables }) => ({
        name,
        definition: pattern,
        events,
        tables: Object.fromEntries(tables.map(({ name: table, ...content }) => [table, content])),
      })),
    }),
  }),
];
