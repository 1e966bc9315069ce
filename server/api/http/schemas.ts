/** The shapes of bodies, for /openapi.json. Replies are not checked as they leave; a test holds them to these. */
import { z } from "zod";
import type { Plan, PlanNode } from "../../../patterns/compiled.ts";
import type { Pattern } from "../../../patterns/schema.ts";
import type { PatternInfo } from "../../backends/backend.ts";
import { patternName } from "../check.ts";
import { type Content, json } from "./route.ts";

/** Has /openapi.json list the schema by name. */
export const component = <Schema extends z.ZodType>(id: string, schema: Schema): Schema => schema.meta({ id });

export const named = z.object({ name: patternName });
export const eventNamed = z.object({ type: z.string().min(1), id: z.string().min(1) });

/** Stands for the pattern language, whose JSON Schema is put in its place. */
export const definitionSchema = component("Pattern", z.custom<Pattern>());

export const texts = z.array(z.string());
export const rowSchema = z.record(z.string(), z.unknown());
const eventRef = z.object({ type: z.string(), id: z.union([z.string(), z.number()]) });
const delta = component("Delta", z.object({ diff: z.int(), match: rowSchema }));

export const eventSchema = component(
  "Event",
  rowSchema.describe("Any JSON object. `type`, `ts` and `id` have a meaning."),
);

export const fileContent: Content = {
  "application/x-ndjson": z.string(),
  "text/csv": z.string(),
  "application/vnd.apache.parquet": z.file(),
  "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": z.file(),
};

export const eventsContent: Content = { ...json(z.union([eventSchema, z.array(eventSchema)])), ...fileContent };

export const scoreSchema = z.object({
  score: z.number().describe("The sum of the reasons' scores."),
  reasons: z.array(
    component("Reason", z.object({ pattern: z.string(), version: z.int(), score: z.number(), match: rowSchema })),
  ),
  incomplete: texts.describe("The scored patterns for which the event was late or truncated."),
});

export const countedRowSchema = component("CountedMatch", z.object({ count: z.number(), match: rowSchema }));

export const deltaPageSchema = component(
  "DeltaPage",
  z.object({
    version: z.int(),
    shadow: z.literal(true).optional().describe("Set if that version ran in shadow."),
    deltas: z.array(delta),
    truncated: z.array(eventRef),
    cursor: z.string(),
    more: z.boolean(),
  }),
);

export const publishedSchema = component(
  "Published",
  z.object({
    accepted: z.int().describe("All but duplicates."),
    duplicates: z.int(),
    late: z.int().describe("Accepted events that some pattern ignored."),
    warnings: texts,
    deltas: z.array(delta.extend({ pattern: z.string() })).optional(),
    truncated: z.array(eventRef.extend({ pattern: z.string() })).optional(),
    scores: z.array(eventRef.extend(scoreSchema.shape)).optional().describe("One for each event, in the order sent."),
  }),
);

const conditions = z.array(
  component("PlanCondition", z.object({ text: z.string(), method: z.enum(["filter", "hash", "ordered", "check"]) })),
);

const planNode: z.ZodType<PlanNode> = component(
  "PlanNode",
  z.object({
    step: z.string(),
    types: texts,
    filters: conditions,
    conditions,
    children: z.array(z.lazy(() => planNode)),
  }),
);

export const planSchema: z.ZodType<Plan> = component(
  "Plan",
  z.object({
    class: z.enum(["free-connex", "acyclic", "cyclic"]),
    tree: planNode,
    remaining: conditions,
    sets: z.array(z.object({ step: z.string(), types: texts, rule: z.string(), conditions })),
    cost: texts,
    advice: texts,
  }),
);

export const statsSchema = component(
  "PatternStats",
  z.object({
    events: z.int(),
    late: z.int(),
    matches: z.int(),
    withdrawn: z.int(),
    truncated: z.int(),
    held: z.int().describe("The events of its types that are kept, for it or for another pattern."),
    kept: z.int().optional().describe("On one node: the same as `held`."),
    busyMs: z.number(),
    clock: z.number().nullable(),
    funnel: z.array(z.object({ step: z.string(), fitted: z.int() })),
    fieldsNeverSeen: texts,
    lastMatchTs: z.number().nullable().describe("The event time of its last match, in any version."),
    totals: z
      .object({ events: z.int(), late: z.int(), matches: z.int(), withdrawn: z.int(), truncated: z.int() })
      .describe("Over all its versions. The other counts are those of the current one."),
  }),
);

export const patternInfoSchema: z.ZodType<PatternInfo> = component(
  "PatternInfo",
  z.object({
    name: z.string(),
    version: z.int(),
    definition: definitionSchema,
    plan: planSchema,
    warnings: texts,
    stats: statsSchema,
    cursor: z.string().describe("The end of the pattern's deltas."),
  }),
);

export const problemSchema = component(
  "Problem",
  z.looseObject({
    status: z.int(),
    title: z.string(),
    detail: z.string(),
    code: z.string(),
    errors: z.array(z.object({ path: z.string(), message: z.string(), column: z.int().optional() })),
    oldest: z.string().optional().describe("With `cursor_expired`: the cursor before the oldest delta kept."),
    version: z.int().nullable().optional().describe("With `precondition_failed`: the pattern's version now."),
    patterns: texts.optional().describe("With `table_in_use`: the patterns that name the table."),
  }),
);
