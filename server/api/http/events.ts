/** The routes that move matchers: events, retractions and the clock. */
import { z } from "zod";
import type { Services } from "../../app/services.ts";
import { smallBytes } from "../../capacity/quota.ts";
import { decodeBody, eventOptionsSchema, prepareEvents, readTime } from "../../ingest/index.ts";
import { requireScope } from "../access/api-keys.ts";
import { checked, patternName, returnOption } from "../check.ts";
import { publishedMembers } from "../replies.ts";
import { jsonOf } from "./body.ts";
import { cutOffIfStalled } from "./pull.ts";
import { asJson, type Call, json, nothing, route } from "./route.ts";
import { eventsContent, publishedSchema } from "./schemas.ts";

const publishQuery = z.strictObject({ ...eventOptionsSchema.shape, return: returnOption });
type PublishCall = Call<unknown, z.output<typeof publishQuery>>;

/** The most that deflate can multiply a size by. Brotli has no such bound. */
const deflateRatio = 1032;

/** The most bytes that a body can decode to. */
function weightOf(body: Buffer, contentEncoding: string | undefined, maxBodyBytes: number): number {
  if (body[0] === 0x1f && body[1] === 0x8b && (contentEncoding ?? "gzip") === "gzip") {
    return Math.min(body.length * deflateRatio, maxBodyBytes);
  }
  return contentEncoding === undefined ? body.length : maxBodyBytes;
}

async function publish(call: PublishCall, services: Services): Promise<string> {
  const { body, query, request, reply } = call;
  const { backend, decoding, ingestLimits, metrics } = services;
  decoding.admit(body.length);
  const began = performance.now();
  const { "content-type": contentType, "content-encoding": contentEncoding } = request.raw.headers;
  const decoded = await decodeBody(body, { contentType, contentEncoding }, query, ingestLimits);
  const { events, warnings, json } = await prepareEvents(decoded, query, ingestLimits);
  const returnDeltas = query.return === "deltas";
  const published = await backend.publish(events, { bytes: decoded.bytes, returnDeltas, json });
  metrics.published(published, began);
  const text = `{${publishedMembers(published, warnings)}}`;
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
    body: { content: eventsContent, limit: "maxBodyBytes" },
    replies: { 200: { description: "The events are durable.", content: json(publishedSchema) } },
    handle(call, services) {
      const { headers } = call.request.raw;
      if (call.query.return) requireScope(services.apiKeys.grantOfHeader(headers.authorization), "subscribe");
      const weight = weightOf(call.body, headers["content-encoding"], services.config.maxBodyBytes);
      const semaphore = services.decoding.semaphoreFor(weight);
      return semaphore ? semaphore.run(weight, () => publish(call, services)) : publish(call, services);
    },
  }),

  route({
    id: "retract",
    method: "DELETE",
    path: "/v1/events/{type}/{id}",
    summary: "Retract an event",
    scope: "publish",
    params: z.object({ type: z.string().min(1), id: z.string().min(1) }),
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
