/** The routes that show the events that the server keeps, and what it has seen of them. */
import { z } from "zod";
import { quote } from "../../../patterns/errors.ts";
import { didYouMean } from "../../../patterns/suggest.ts";
import type { Backend, SeenType } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { scoreMembers } from "../replies.ts";
import { beginPull, cutOffIfStalled } from "./pull.ts";
import { asJson, json, nothing, route } from "./route.ts";
import { component, eventNamed, eventSchema, scoreSchema } from "./schemas.ts";
import { defaultLimit, joinedMembers, pageShape, search, searchShape } from "./search.ts";

const mostNamesShown = 20;
const investigating = { method: "GET", scope: "investigate" } as const;

const seenTypeSchema: z.ZodType<SeenType> = component(
  "SeenType",
  z.object({
    type: z.string(),
    events: z.int(),
    rate: z.number().describe("Events a second, over about the last minute."),
    fields: z.array(
      z.object({ name: z.string(), kinds: z.array(z.enum(["text", "number", "boolean", "null", "array", "object"])) }),
    ),
  }),
);

async function notKeyField(field: string, backend: Backend): Promise<Problem> {
  const fields = (await backend.currentPatterns()).flatMap(({ compiled }) => compiled.keyFields);
  const names = [...new Set(fields.map(({ name }) => name))].sort();
  const known =
    names.length === 0 ? "" : ` The key fields are ${names.slice(0, mostNamesShown).map(quote).join(", ")}.`;
  const message = `${quote(field)} is not a key field: no pattern names it in "by" or "same".${didYouMean(field, names) || known}`;
  return new Problem(400, "not_a_key_field", message, [{ path: "/field", message }]);
}

export const keptEventRoutes = [
  route({
    ...investigating,
    id: "readEvents",
    path: "/v1/events",
    summary: "Read the kept events of one account, card or address",
    params: nothing,
    query: z.strictObject({
      field: z.string().min(1).describe("A field that some pattern names in `by` or `same`."),
      value: z.string(),
      ...searchShape,
    }),
    replies: {
      200: {
        description: "The latest first.",
        content: json(z.object({ events: z.array(eventSchema), ...pageShape })),
      },
    },
    async handle(call, services) {
      const { field, value, limit = defaultLimit } = call.query;
      const pages = search({ ...call.query, limit }, services, beginPull(call, services), async (paging) => {
        const page = await services.backend.readEvents({ ...paging, field, value });
        if (page === undefined) throw await notKeyField(field, services.backend);
        return { ...page, items: page.events };
      });
      return Buffer.from(asJson(call.reply, `{${await joinedMembers("events", pages)}}`));
    },
  }),

  route({
    ...investigating,
    id: "getEvent",
    path: "/v1/events/{type}/{id}",
    summary: "Show an event, and the score that it got when it first arrived",
    params: eventNamed,
    query: nothing,
    replies: {
      200: { description: "The event.", content: json(z.object({ event: eventSchema, ...scoreSchema.shape })) },
    },
    async handle(call, services) {
      const { type, id } = call.params;
      const found = await services.backend.findEvent({ type, id });
      if (found === undefined) {
        const detail =
          `The server knows no event of type ${quote(type)} with the id ${quote(id)}. ` +
          "It knows an event only while a pattern keeps it.";
        throw new Problem(404, "event_not_found", detail);
      }
      cutOffIfStalled(call, services);
      return asJson(call.reply, `{"event":${JSON.stringify(found.event)},${scoreMembers(found.score)}}`);
    },
  }),

  route({
    ...investigating,
    id: "listTypes",
    path: "/v1/types",
    summary: "List the event types seen, with their fields",
    params: nothing,
    query: nothing,
    replies: { 200: { description: "All types.", content: json(z.object({ types: z.array(seenTypeSchema) })) } },
    handle: async (_, { backend }) => ({ types: await backend.seenTypes() }),
  }),
];
