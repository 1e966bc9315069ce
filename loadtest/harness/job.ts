/** What a benchmark asks of the process that it starts, in JavaScript or in Java, and what that process answers. */
import { z } from "zod";

export const jobSchema = z.object({
  workload: z.string(),
  /** An engine, or one formulation for it. */
  contender: z.string(),
  /** The length of the prefix of the stream to run. */
  limit: z.number(),
  /** A round stops at the next multiple of 100 timed events after this long. */
  capSeconds: z.number(),
  /** The first round samples the heap each time that this many more matches have come. 0 for no samples. */
  probeEvery: z.number(),
});
export type Job = z.infer<typeof jobSchema>;

/** One run of a fresh engine over the stream. Only the times leave out the workload's untimed events. */
export const roundSchema = z.object({
  events: z.number(),
  /** The sum of the diffs. */
  matches: z.number(),
  seconds: z.number(),
  /** Of all the process's threads. */
  cpuSeconds: z.number(),
  /** The most that was live after a full collection, above what was live before the engine was made. */
  heapBytes: z.number(),
});
export type Round = z.infer<typeof roundSchema>;

export const timingSchema = roundSchema.pick({ seconds: true, cpuSeconds: true });
export type Timing = z.infer<typeof timingSchema>;

export const pullSchema = z.object({
  updates: timingSchema,
  heapBytes: z.number(),
  counting: timingSchema,
  count: z.number(),
  reading: timingSchema,
  rowsRead: z.number(),
  /** The sum of the rows' counts, if they were read to the end. */
  total: z.number().optional(),
});
export type Pull = z.infer<typeof pullSchema>;

export const levelSchema = z.object({ matches: z.number(), earlyBytes: z.number(), lateBytes: z.number() });
export type Level = z.infer<typeof levelSchema>;
