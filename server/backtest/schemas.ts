import { z } from "zod";
import { eventOptionsSchema } from "../ingest/index.ts";

export const backtestQuerySchema = z.object({
  ...eventOptionsSchema.shape,
  pattern: z.string().optional().describe("The pattern as JSON text, where the body is the file itself"),
  limit: z.coerce.number().int().min(0).max(10_000).default(1000).describe("The most rows to return"),
  clock: z.string().optional().describe('Lets deadlines pass after the last event: up to this time, or all for "end"'),
});

export const backtestResultSchema = z.object({
  events: z.int().describe("All but duplicates."),
  duplicates: z.int(),
  late: z.int(),
  matches: z.number().describe("The sum of the diffs."),
  truncated: z.int(),
  from: z.number().nullable(),
  to: z.number().nullable(),
  rows: z.array(z.object({ ts: z.number(), diff: z.number(), match: z.record(z.string(), z.unknown()) })),
  more: z.boolean(),
  timeline: z.object({
    step: z.number(),
    buckets: z.array(z.object({ ts: z.number(), events: z.int(), matches: z.number() })),
  }),
  funnel: z.array(z.object({ step: z.string(), fitted: z.int() })),
  fieldsNeverSeen: z.array(z.string()),
  warnings: z.array(z.string()),
});

export type BacktestQuery = z.output<typeof backtestQuerySchema>;
export type BacktestResult = z.output<typeof backtestResultSchema>;
