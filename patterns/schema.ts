/** The shape of a pattern. What its parts must satisfy together is in `rules.ts`. */
import { z } from "zod";
import { durationSchema } from "./duration.ts";

function oneOrMany(error: string, least: number) {
  const text = z.string({ error }).min(1, { error });
  return z.union([text, z.array(text).min(least, { error })], { error });
}

const whereSchema = oneOrMany('Expected a condition such as "amount > 100", or a list of conditions.', 0);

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
    absent: z
      .boolean({ error: "Expected true or false." })
      .optional()
      .describe("True if no event may fit this step in its gap."),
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
    sequence: stepsSchema.optional().describe("Steps that must happen in this order."),
    all: stepsSchema.optional().describe("Steps that may happen in any order: a plain join."),
    by: oneOrMany('Expected a field such as "account", or a list of fields.', 0)
      .optional()
      .describe("A field, or a list of fields, equal in all steps. An event that lacks one takes no part."),
    within: durationSchema
      .optional()
      .describe("The single steps of a match are less than this far apart. Left out, nothing expires."),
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
    maxMatchesPerEvent: wholeNumber(1)
      .nullable()
      .optional()
      .describe("The most rows that one event may produce. Default: 10000. null for no limit."),
  },
  { error: 'Expected a pattern: a JSON object with "sequence" or "all".' },
);

export type Pattern = z.infer<typeof patternSchema>;
export type PatternStep = z.infer<typeof stepSchema>;

/** The JSON Schema with which editors check and complete a pattern. */
export function patternJsonSchema(): Record<string, unknown> {
  return {
    ...z.toJSONSchema(patternSchema, { target: "draft-7" }),
    title: "thetawatch pattern",
    oneOf: [{ required: ["sequence"] }, { required: ["all"] }],
  };
}

/** The items of a key that takes one text or a list. */
export function listOf(value: string | readonly string[] | undefined): readonly string[] {
  return typeof value === "string" ? [value] : (value ?? []);
}
