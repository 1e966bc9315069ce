/** The shapes of bodies, for /openapi.json. Replies are not checked as they leave; a test holds them to these. */
import { z } from "zod";
import type { Plan, PlanNode } from "../../../patterns/compiled.ts";
import type { Pattern } from "../../../patterns/schema.ts";
import type { PatternStats } from "../../../runtime/stats.ts";
import type { PatternInfo } from "../../backends/backend.ts";
import { patternName } from "../check.ts";
import { type Content, json } from "./route.ts";

/** Has /openapi.json list the schema by name. */
const component = <Schema extends z.ZodType>(id: string, schema: Schema): Schema => schema.meta({ id });

export const named = z.object({ name: patternName });

/** Stands for the pattern language, whose JSON Schema is put in its place. */
export const definitionSchema = component("Pattern", z.custom<Pattern>());

const texts = z.array(z.string());
const row = z.record(z.string(), z.unknown());
const eventRef = z.object({ type: z.string(), id: z.union([z.string(), z.number()]) });
const delta = component("Delta", z.object({ diff: z.int(), match: row }));

export const eventSchema = component("Event", row.describe("Any JSON object. `type`, `ts` and `id` have a meaning."));

export const eventsContent: Content = {
  ...json(z.union([eventSchema, z.array(eventSchema)])),
  "application/x-ndjson": z.string(),
  "text/csv": z.string(),
};

export const countedRowSchema = component("CountedMatch", z.object({ count: z.number(), match: row }));

export const deltaPageSchema = component(
  "DeltaPage",
  z.object({
    version: z.int(),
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

const stats: z.ZodType<PatternStats> = component(
  "PatternStats",
  z.object({
    events: z.int(),
    late: z.int(),
    matches: z.int(),
    withdrawn: z.int(),
    truncated: z.int(),
    held: z.int().describe("Events in its indexes."),
    kept: z.int().optional().describe("On one node: all events of its types that are in memory."),
    busyMs: z.number(),
    clock: z.number().nullable(),
    funnel: z.array(z.object({ step: z.string(), fitted: z.int() })),
    fieldsNeverSeen: texts,
    totals: z
      .object({ events: z.int(), late: z.int(), matches: z.int(), withdrawn: z.int(), truncated: z.int() })
      .describe("Over all its versions."),
    lastMatchTs: z.number().nullable(),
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
    stats,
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
  }),
);
