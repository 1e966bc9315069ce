/** The routes that register, show and try patterns. */
import { Readable } from "node:stream";
import { z } from "zod";
import { compilePattern } from "../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import { examples } from "../../../patterns/examples/index.ts";
import type { Services } from "../../app/services.ts";
import type { PatternInfo } from "../../backends/backend.ts";
import { urlSwitch } from "../check.ts";
import { jsonOf } from "./body.ts";
import { cutOffIfStalled } from "./pull.ts";
import { type Call, json, jsonType, nothing, route } from "./route.ts";
import { definitionSchema, eventSchema, named, patternInfoSchema, planSchema } from "./schemas.ts";

const patternBody = { content: json(definitionSchema), limit: "maxPatternBytes" } as const;
const info = json(patternInfoSchema);

function patternOf({ body, request }: Call<unknown, unknown>, { config }: Services): CompiledPattern {
  return compilePattern(jsonOf(body, request.raw), config);
}

/** In pieces, since all the patterns as one text might not fit the heap. */
function* listing(patterns: readonly PatternInfo[]): Generator<string> {
  yield '{"patterns":[';
  for (const [at, pattern] of patterns.entries()) yield (at > 0 ? "," : "") + JSON.stringify(pattern);
  yield "]}\n";
}

export const patternRoutes = [
  route({
    id: "listPatterns",
    method: "GET",
    path: "/v1/patterns",
    summary: "List the patterns",
    scope: "subscribe",
    params: nothing,
    query: nothing,
    replies: {
      200: { description: "All patterns.", content: json(z.object({ patterns: z.array(patternInfoSchema) })) },
    },
    async handle(call, services) {
      const patterns = await services.backend.listPatterns();
      cutOffIfStalled(call, services);
      call.reply.type(jsonType);
      return Readable.from(listing(patterns), { objectMode: false });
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
    body: patternBody,
    replies: {
      200: { description: "Replaced, or the same as before.", content: info },
      201: { description: "Registered.", content: info },
    },
    async handle(call, services) {
      const { params, query, reply } = call;
      const put = await services.backend.putPattern(params.name, patternOf(call, services), query);
      if (put.created) reply.code(201).header("location", `/v1/patterns/${params.name}`);
      return put.info;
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
    replies: { 200: { description: "The pattern.", content: info } },
    handle: ({ params }, { backend }) => backend.getPattern(params.name),
  }),

  route({
    id: "deletePattern",
    method: "DELETE",
    path: "/v1/patterns/{name}",
    summary: "Delete a pattern and its deltas",
    scope: "admin",
    params: named,
    query: nothing,
    replies: { 204: { description: "Deleted." } },
    async handle({ params, reply }, { backend }) {
      await backend.deletePattern(params.name);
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
    handle(call, services) {
      const { plan, warnings } = patternOf(call, services);
      return { plan, warnings };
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
              }),
            ),
          }),
        ),
      },
    },
    handle: () => ({
      examples: examples.map(({ name, pattern, events }) => ({ name, definition: pattern, events })),
    }),
  }),
];
