import { z } from "zod";
import { patternName, urlSwitch } from "../api/check.ts";
import { eventOptionsSchema } from "../ingest/index.ts";

export const backtestQuerySchema = z.object({
  ...eventOptionsSchema.shape,
  pattern: z.string().optional().describe("The pattern as JSON text, where the body is the file itself"),
  source: z
    .enum(["file", "kept"])
    .default("file")
    .describe("Whether to run on a file, or on the events that the server keeps"),
  against: patternName.optional().describe("A registered pattern to compare with, on the same events"),
  label: z.string().min(1).max(200).optional().describe("The field that marks an event as fraud"),
  limit: z.coerce.number().int().min(0).max(10_000).default(1000).describe("The most rows to return"),
  clock: z.string().optional().describe('Lets deadlines pass after the last event: up to this time, or all for "end"'),
  preview: urlSwitch.optional().describe("Returns only the file's columns and first rows. It needs no pattern"),
});

const fields = z.record(z.string(), z.unknown());
const rows = z.array(z.object({ ts: z.number(), diff: z.number(), match: fields }));

const labelSchema = z.object({
  field: z.string(),
  flagged: z.int().describe("Events that end a match."),
  positives: z.int().describe("Events that the field marks as fraud, of the types that can end a match."),
  truePositives: z.int().describe("Events that are both."),
  precision: z.number().nullable().describe("truePositives / flagged."),
  recall: z.number().nullable().describe("truePositives / positives."),
});

const figures = {
  matches: z.number().describe("The sum of the diffs."),
  keys: z.int().nullable().describe("The distinct keys that matched. Null if the pattern has no key."),
  label: labelSchema.optional(),
};

export const backtestResultSchema = z.object({
  events: z.int().describe("All but duplicates."),
  duplicates: z.int(),
  late: z.int(),
  ...figures,
  truncated: z.int(),
  from: z.number().nullable(),
  to: z.number().nullable(),
  kept: z
    .array(z.object({ type: z.string(), events: z.int(), from: z.number().nullable() }))
    .optional()
    .describe("With source=kept: how far back the events of each type reach."),
  against: z
    .object({
      pattern: z.string(),
      version: z.int(),
      ...figures,
      gained: z
        .number()
        .describe("Matches that only the tried pattern has. They are paired by the event that ends them."),
      lost: z.number().describe("Matches that only the registered pattern has."),
      gainedRows: rows,
      lostRows: rows,
    })
    .optional(),
  rows,
  more: z.boolean(),
  timeline: z.object({
    step: z.number(),
    buckets: z.array(z.object({ ts: z.number(), events: z.int(), matches: z.number() })),
  }),
  funnel: z.array(z.object({ step: z.string(), fitted: z.int() })),
  fieldsNeverSeen: z.array(z.string()),
  warnings: z.array(z.string()),
});

export const backtestPreviewSchema = z.object({
  columns: z.array(z.string()),
  rows: z.array(fields).describe("The first 20, before they are made events."),
  time: z.string().nullable().describe("The field that would be read as the time."),
  type: z.string().nullable(),
  id: z.string().nullable(),
  warnings: z.array(z.string()),
});

export type BacktestQuery = z.output<typeof backtestQuerySchema>;
export type BacktestResult = z.output<typeof backtestResultSchema>;
export type BacktestPreview = z.output<typeof backtestPreviewSchema>;
export type ResultRow = BacktestResult["rows"][number];
export type LabelFigures = z.output<typeof labelSchema>;
