/** What the rule book's benchmarks ask of worker.ts, and what it answers. */
import { z } from "zod";
import { timingSchema } from "../../harness/job.ts";
import { scenarioNameSchema } from "./scenarios.ts";

export const bookJobSchema = z.object({
  scenario: scenarioNameSchema,
  scale: z.number(),
  /** Of the stream. */
  file: z.string(),
  /** By hand, or the form of the patterns for the library. */
  contender: z.enum(["by hand", "sequence", "on"]),
});
export type BookJob = z.infer<typeof bookJobSchema>;

/** Each rule's matches so far, at each checkpoint. */
export const countsSchema = z.array(z.record(z.string(), z.number()));

export const bookRunSchema = z.object({
  events: z.number(),
  parsing: timingSchema,
  matching: timingSchema,
  /** What is live at the end, with the events that are still held. */
  bytes: z.number(),
  counts: countsSchema,
});
export type BookRun = z.infer<typeof bookRunSchema>;

export const tableJobSchema = z.object({ keys: z.number(), withFields: z.boolean() });
export const tableRunSchema = z.object({ loading: timingSchema, bytes: z.number(), matches: z.number() });
export type TableRun = z.infer<typeof tableRunSchema>;
