/** The shape of a pattern. What its parts must satisfy together is in `key-checks.ts`. */
import { z } from "zod";
import { durationSchema } from "./duration.ts";

function oneOrMany(error: string, least: number) {
  const text = z.string({ error }).min(1, { error });
  return z.union([text, z.array(text).min(least, { error })], { error });
}

const whereSchema = oneOrMany('Expected a condition such as "amount > 100", or a list of conditions.', 0);

const fieldsSchema = oneOrMany('Expected a field such as "account", or a list of fields.', 0);
const typesSchema = oneOrMany('Expected an event type such as "payment", or a list of types.', 1);
const booleanSchema = z.boolean({ error: "Expected true or false." });

function wholeNumber(least: number) {
  const error = `Expected a whole number, ${least} or more.`;
  return z.int({ error }).min(least, { error });
}

export const countSchema = z.strictObject(
  {
    min: wholeNumber(0).optional().describe("The fewest events. Default: 1, or 0 where max is 0."),
    max: wholeNumber(0).nullable().optional().describe("The most events. Default: no limit."),
  },
  { error: 'Expected bounds such as { "min": 5 } or { "min": 2, "max": 4 }.' },
);

const nameError = 'A step needs a name, such as "as": "login".';

export const stepSchema = z.strictObject(
  {
    as: z.string({ error: nameError }).min(1, { error: nameError }).describe("The step's name, unique in the pattern."),
    type: oneOrMany('A step needs an event type, such as "type": "payment", or a list of types.', 1).describe(
      "An event type, or a list of types of which any will do.",
    ),
    by: fieldsSchema
      .optional()
      .describe("The fields of this step's events that stand for the pattern's by, in the same order."),
    where: whereSchema
      .optional()
      .describe("A condition, or a list that must all hold. A bare field is this step's; name.field is another's."),
    pick: z
      .enum(["any", "next", "adjacent"], { error: 'Expected "any", "next" or "adjacent".' })
      .optional()
      .describe(
        "any (default): every later event that fits. next: the first that fits. adjacent: the very next event of the pattern's types.",
      ),
    count: countSchema
      .optional()
      .describe(
        "Makes this a set step: it binds all the events that fit in its gap, and their number must be in bounds.",
      ),
    absent: booleanSchema.optional().describe("True if no event may fit this step in its gap."),
    for: durationSchema
      .optional()
      .describe("How far a set step looks back from the first single step, or ahead from the last. At most within."),
  },
  { error: 'Expected a step, such as { "as": "big", "type": "payment" }.' },
);

const stepsError = "Expected a list of 1 to 16 steps.";
const stepsSchema = z
  .array(stepSchema, { error: stepsError })
  .min(1, { error: stepsError })
  .max(16, { error: stepsError });

/** The one single step of an event rule. */
export const eventStepName = "event";
export const mostHistories = 15;

export const historySchema = z.strictObject(
  {
    for: durationSchema.describe("How far back from the event its members may be."),
    type: typesSchema.optional().describe("An event type, or a list of types. Default: that of on."),
    same: fieldsSchema.optional().describe("A field, or a list of fields, equal in the member and the event."),
    where: whereSchema
      .optional()
      .describe("A condition, or a list that must all hold. A bare field is the member's; event.field is the event's."),
    before: booleanSchema
      .optional()
      .describe("True leaves the event itself out. By default it is a member if it fits."),
    last: wholeNumber(1).optional().describe("Keeps only the latest so many members."),
  },
  { error: 'Expected a history, such as { "same": "card", "for": "1h" }.' },
);

const scoreError = 'Expected a number, or an expression as text, such as "10 * count(hour)".';

const tagsError = 'Expected a list of texts, such as ["cards", "velocity"].';

const textSchema = z.string({ error: "Expected text." });

export const patternSchema = z.strictObject(
  {
    $schema: textSchema.optional().describe("Where an editor finds this schema."),
    description: textSchema.optional().describe("What the pattern catches, in free text."),
    tags: z
      .array(z.string({ error: tagsError }).min(1, { error: tagsError }), { error: tagsError })
      .optional()
      .describe("Texts by which subscriptions, webhooks and searches choose patterns."),
    status: z
      .enum(["live", "shadow", "paused"], { error: 'Expected "live", "shadow" or "paused".' })
      .optional()
      .describe(
        "live (default). shadow: it has deltas and stats, but alerts nobody. paused: it only keeps its events.",
      ),
    on: typesSchema
      .optional()
      .describe("Makes this an event rule, which judges each event of this type, or of a list of types."),
    history: z
      .record(z.string(), historySchema, {
        error: 'Expected names and histories, such as { "hour": { "same": "card", "for": "1h" } }.',
      })
      .meta({ maxProperties: mostHistories })
      .optional()
      .describe("For an event rule: named sets of earlier events, which aggregates such as count(name) read."),
    sequence: stepsSchema.optional().describe("Steps that must happen in this order."),
    all: stepsSchema.optional().describe("Steps that may happen in any order: a plain join."),
    by: fieldsSchema
      .optional()
      .describe("A field, or a list of fields, equal in all steps. An event that lacks one takes no part."),
    within: durationSchema
      .optional()
      .describe(
        "The single steps of a match are less than this far apart. Left out, nothing expires; in an event rule it is 1h.",
      ),
    lateness: durationSchema
      .optional()
      .describe("How far behind the pattern's clock an event may be. Default: within."),
    where: whereSchema.optional().describe("A condition on the whole match, or a list that must all hold."),
    select: z
      .record(z.string(), z.string({ error: 'Expected an expression as text, such as "big.amount".' }), {
        error: 'Expected names and expressions, such as { "amount": "big.amount" }.',
      })
      .optional()
      .describe("The columns of a match, each an expression. Default: each step's event under the step's name."),
    mode: z
      .enum(["push", "pull"], { error: 'Expected "push" or "pull".' })
      .optional()
      .describe("push (default): produce deltas. pull: only answer requests for the current matches."),
    suppress: durationSchema
      .optional()
      .describe("After a match, push no other with the same by values that ends less than this far from it."),
    suppressBy: oneOrMany('Expected an expression such as "sent.from", or a list of expressions.', 0)
      .optional()
      .describe("An expression on the match, or a list. Its values join those of by as the key of suppress."),
    score: z
      .union([z.number({ error: scoreError }), z.string({ error: scoreError })], { error: scoreError })
      .optional()
      .describe("What a match adds to the score of its latest event: a number, or an expression on the match."),
    maxMatchesPerEvent: wholeNumber(1)
      .nullable()
      .optional()
      .describe("The most rows that one event may produce. Default: 10000. null for no limit."),
  },
  { error: 'Expected a pattern: a JSON object with "sequence" or "all". An event rule has "on" in their place.' },
);

export type Pattern = z.infer<typeof patternSchema>;
export type PatternHistory = z.infer<typeof historySchema>;
export type PatternStep = z.infer<typeof stepSchema>;

/** The JSON Schema with which editors check and complete a pattern. */
export function patternJsonSchema(): Record<string, unknown> {
  return {
    ...z.toJSONSchema(patternSchema, { target: "draft-7" }),
    title: "thetawatch pattern",
    oneOf: [{ required: ["sequence"] }, { required: ["all"] }, { required: ["on"] }],
    dependencies: { history: ["on"] },
  };
}

/** The items of a key that takes one text or a list. */
export function listOf(value: string | readonly string[] | undefined): readonly string[] {
  return typeof value === "string" ? [value] : (value ?? []);
}
