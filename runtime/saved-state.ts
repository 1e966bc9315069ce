/** What a runtime gives a backend to store, and takes back. Part of the stored format of both backends. */
import { z } from "zod";

const count = z.int().nonnegative();
const time = z.number().nullable();

export const patternStateSchema = z.object({
  name: z.string(),
  version: count,
  serial: count,
  since: count,
  clock: time,
  deadlineClock: time,
  given: time,
  skew: time,
  counters: z.object({
    events: z.number(),
    late: z.number(),
    matches: z.number(),
    withdrawn: z.number(),
    truncated: z.number(),
    busyMs: z.number(),
  }),
  fitted: z.array(z.number()),
  unseen: z.array(z.object({ name: z.string(), types: z.array(z.string()) })),
  warnings: z.array(z.string()).optional(),
  earliest: time.optional(),
  forgotten: z.array(z.object({ type: z.string(), from: z.number(), to: z.number() })).optional(),
});

export const typeStateSchema = z.object({
  type: z.string(),
  since: count,
  floors: z.array(z.object({ arrival: count, ts: z.number() })),
});

export const exclusionSchema = z.object({
  without: z.array(count),
  retracted: z.enum(["partly", "wholly"]).optional(),
});

export const alertSchema = z.object({ key: z.union([z.string(), z.number()]), ts: z.number() });
