/** The routes that move patterns: events, retractions and the clock. */
import { z } from "zod";
import type { Services } from "../../app/services.ts";
import { smallBytes } from "../../capacity/quota.ts";
import { decodeBody, eventOptionsSchema, prepareEvents, readTime } from "../../ingest/index.ts";
import type { Labels } from "../../ingest/records.ts";
import { requireScope } from "../access/api-keys.ts";
import { checked, patternName, returnOption } from "../check.ts";
import { publishPrepared } from "../publish.ts";
import { decodeInTurn, jsonOf } from "./body.ts";
import { cutOffIfStalled } from "./pull.ts";
import { asJson, type Call, json, nothing, route } from "./route.ts";
import { eventNamed, eventsContent, publishedSchema } from "./schemas.ts";

const publishQuery = z.strictObject({ ...eventOptionsSchema.shape, return: returnOption });
type PublishCall = Call<unknown, z.output<typeof publishQuery>>;

async function publish(call: PublishCall, labels: Labels, services: Services): Promise<string> {
  const { body, query, reply } = call;
  const { ingestLimits } = services;
  const began = performance.now();
  const decoded = await decodeBody(body, labels, query, ingestLimits);
  const prepared = await prepareEvents(decoded, query, ingestLimits);
  const text = `{${await publishPrepared(prepared, { bytes: decoded.bytes, wanted: query.return, began }, services)}}`;
  if (text.length > smallBytes) cutOffIfStalled(call, services);
  return asJson(reply, text);
}

const clockBody = z.strictObject({
  ts: z.union([z.string(), z.number()], "Expected a time, as ISO 8601 text or an epoch number"),
  patterns: z.array(patternName).optional().describe("By default, all."),
});

export const eventRoutes = [
  route({
    id: "publish",
    method: "POST",
    path: "/v1/events",
    summary: "Send events, all or nothing",
    scope: "publish",
    params: nothing,
    query: publishQuery,
    body: { content: eventsContent, limit: "maxBodyBytes", advice: "Send less at once." },
    replies: { 200: { description: "The events are durable.", content: json(publishedSchema) } },
    handle(call, services) {
      if (call.query.return) requireScope(call.grant, "subscribe");
      return decodeInTurn(call, services, (labels) => publish(call, labels, services));
    },
  }),

  route({
    id: "retract",
    method: "DELETE",
    path: "/v1/events/{type}/{id}",
    summary: "Retract an event",
    scope: "publish",
    params: eventNamed,
    query: nothing,
    replies: {
      200: {
        description: "`retracted` is 1 if some pattern applied it, and `late` is 1 if some pattern ignored it as late.",
        content: json(z.object({ retracted: z.int(), late: z.int() })),
      },
    },
    handle({ params, request }, { backend, incoming }) {
      // Counted as a body would be, so that a shutdown pushes its deltas too.
      incoming.used += request.url.length;
      return backend.retract(params).finally(() => {
        incoming.used -= request.url.length;
      });
    },
  }),

  route({
    id: "moveClock",
    method: "POST",
    path: "/v1/clock",
    summary: "Move clocks forward",
    scope: "publish",
    params: nothing,
    query: z.strictObject(eventOptionsSchema.pick({ timeUnit: true, timeZone: true, timeFormat: true }).shape),
    body: { content: json(clockBody), limit: "maxPatternBytes" },
    replies: {
      200: { description: "The clocks now.", content: json(z.object({ clocks: z.record(z.string(), z.number()) })) },
    },
    async handle({ body, query, request }, { backend, ingestLimits }) {
      const { ts, patterns } = checked(clockBody, jsonOf(body, request.raw), "body");
      return { clocks: await backend.moveClock(readTime(ts, query, ingestLimits), patterns) };
    },
  }),
];
