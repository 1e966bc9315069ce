/** A pattern as the light list shows it: all that a table of patterns sorts and searches by, and no plan. */
import { z } from "zod";
import type { MeasuredPattern } from "../../backends/backend.ts";
import { component, statsSchema, texts } from "./schemas.ts";

export const summarySchema = component(
  "PatternSummary",
  z.object({
    name: z.string(),
    version: z.int(),
    status: z.enum(["live", "shadow", "paused"]),
    tags: texts,
    description: z.string().nullable(),
    mode: z.enum(["push", "pull"]),
    score: z.union([z.number(), z.string()]).nullable(),
    types: texts,
    fields: texts,
    keyFields: texts.describe("The fields that it names in `by` or `same`."),
    tables: texts,
    warnings: z.int().describe("How many warnings its definition has."),
    stats: statsSchema.omit({ funnel: true, fieldsNeverSeen: true }),
  }),
);

type Listed = "tags" | "types" | "tables";
export type PatternSummary = Omit<z.output<typeof summarySchema>, Listed> & Record<Listed, readonly string[]>;

export function summaryOf({ name, version, compiled, stats }: MeasuredPattern): PatternSummary {
  const { status = "live", tags = [], description = null, mode = "push" } = compiled.definition;
  const { funnel: _, fieldsNeverSeen: __, ...counts } = stats;
  return {
    name,
    version,
    status,
    tags,
    description,
    mode,
    score: compiled.definition.score ?? null,
    types: compiled.types,
    fields: [...new Set(compiled.fields.map((field) => field.name))],
    keyFields: compiled.keyFields.map((field) => field.name),
    tables: compiled.tables,
    warnings: compiled.warnings.length,
    stats: counts,
  };
}
