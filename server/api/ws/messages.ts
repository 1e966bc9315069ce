/** What a client may send. */
import { z } from "zod";
import { unknownName } from "../../../config/problems.ts";
import { Problem } from "../../errors/problem.ts";
import { eventOptionsSchema } from "../../ingest/index.ts";
import { checked, patternName, returnOption, urlSwitch } from "../check.ts";
import { allPatterns } from "../following/follower.ts";

const longestTag = 1000;

const message = <Op extends string, Shape extends z.ZodRawShape>(op: Op, shape: Shape) =>
  z.strictObject({ op: z.literal(op), ref: z.unknown().optional(), ...shape });

const cursor = z.string().min(1);
/** A client that has no cursor yet is likely to send null. */
const after = z
  .union(
    [cursor, z.record(z.string(), cursor.nullable())],
    'Expected a cursor, "earliest", or for "*" a cursor by name',
  )
  .nullish()
  .transform((given) => given ?? undefined);
const subject = {
  pattern: z.string().superRefine((name, context) => {
    const fault = name === allPatterns ? undefined : patternName.safeParse(name).error?.issues[0];
    if (fault) context.addIssue({ code: "custom", message: fault.message });
  }),
  tag: z.string().min(1).max(longestTag).optional(),
};
const position = { ...subject, after };

const schemas = [
  message("auth", { key: z.string() }),
  message("subscribe", { ...position, snapshot: z.boolean().optional() }),
  message("unsubscribe", subject),
  message("publish", {
    ...eventOptionsSchema.shape,
    events: z.custom<unknown[]>(Array.isArray, "Expected a list of events"),
    return: returnOption,
  }),
  message("retract", { type: z.string().min(1), id: z.union([z.string(), z.number()], "Expected text or a number") }),
];

export type Message = z.output<(typeof schemas)[number]>;
export type MessageOf<Op extends Message["op"]> = Extract<Message, { op: Op }>;

const schemaOf = new Map<string, (typeof schemas)[number]>(schemas.map((schema) => [schema.shape.op.value, schema]));
const ops = [...schemaOf.keys()];

/** Whatever is wrong with a message, its error carries its `ref`, and the pattern that it names. */
export function subjectOf(value: unknown): { ref?: unknown; pattern?: string } {
  if (typeof value !== "object" || value === null) return {};
  return {
    ref: "ref" in value ? value.ref : undefined,
    pattern: "pattern" in value && typeof value.pattern === "string" ? value.pattern : undefined,
  };
}

export function readMessage(value: unknown): Message {
  const op = typeof value === "object" && value !== null && "op" in value ? value.op : undefined;
  const schema = typeof op === "string" ? schemaOf.get(op) : undefined;
  if (schema) return checked(schema, value, "message");
  const cause =
    typeof op === "string" ? `The op ${unknownName(op.slice(0, 100), ops)}` : 'A message is an object with an "op".';
  const detail = `${cause} The ops are ${ops.join(", ")}.`;
  throw new Problem(400, "invalid_request", detail, [{ path: "/op", message: detail }]);
}

const urlSchema = z.strictObject({ ...position, snapshot: urlSwitch.optional() });

/** The subscription that a URL's query asks for. */
export function readUrlSubscription(query: URLSearchParams): MessageOf<"subscribe"> {
  if (query.getAll("pattern").length > 1) {
    throw new Problem(
      400,
      "invalid_request",
      "A URL subscribes to one pattern, or to all with *. Send a subscribe message for each other.",
    );
  }
  return { op: "subscribe", ...checked(urlSchema, Object.fromEntries(query), "query") };
}
