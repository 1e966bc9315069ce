/** What a runtime gives a backend to store, and takes back. Part of the stored format of both backends. */
import { z } from "zod";
import { timelineStateSchema } from "./tables/index.ts";

const count = z.int().nonnegative();
/** Null until there is one. */
const time = z.number().nullable();

const countsSchema = z.object({
  events: z.number(),
  late: z.number(),
  matches: z.number(),
  withdrawn: z.number(),
  truncated: z.number(),
});

export const patternStateSchema = z.object({
  name: z.string(),
  version: count,
  /** Unique to this version of this pattern, among all that the runtime ever ran. */
  serial: count,
  /** It sees no event that arrived earlier. */
  since: count,
  clock: time,
  deadlineClock: time,
  /** The latest time given to the clock route. */
  given: time,
  /** Event time minus wall time, if the event that set the clock was live. */
  skew: time,
  counters: countsSchema.extend({ busyMs: z.number() }),
  /** The funnel, by the steps that the user wrote. */
  fitted: z.array(z.number()),
  /** The fields that it reads from these types, and that no event has had. */
  unseen: z.array(z.object({ name: z.string(), types: z.array(z.string()) })),
  /** What its start may have done to its alerts. */
  warnings: z.array(z.string()).optional(),
  /** These two are those of `ForgottenIds`. */
  earliest: time.optional(),
  forgotten: z.array(z.object({ type: z.string(), from: z.number(), to: z.number() })).optional(),
  /** Added to `counters`, it gives the totals of all its versions. */
  carried: countsSchema.optional(),
  lastMatchTs: time.optional(),
  /**
   * Where the runtime's shared state has what ordinary events change. `clock` and `skew` are places in it. `counts` has,
   * for `counters.events` and then for each of `fitted`, a place and the value that it had when this state was taken.
   */
  shared: z.object({ clock: count, skew: count, counts: z.array(z.tuple([count, z.number()])) }).optional(),
});

export const typeStateSchema = z.object({
  type: z.string(),
  /** Events of this type that arrived earlier belong to patterns that are gone. */
  since: count,
  /** Events that arrived before `arrival` with a time before `ts` are forgotten, even if the horizon has moved back. */
  floors: z.array(z.object({ arrival: count, ts: z.number() })),
});

export const sharedStateSchema = z.array(time);

export const runtimeStateSchema = z.object({
  nextArrival: count,
  nextSerial: count,
  /** One for each type that is read. */
  shelves: z.array(typeStateSchema),
  /** Which revision of the tables each event sees. */
  timeline: timelineStateSchema.optional(),
  /** Needed if the patterns' states were taken at different moments. */
  shared: sharedStateSchema.optional(),
});

/** The exceptions to "a pattern sees each kept event of its types that arrived after it began". */
export const exclusionSchema = z.object({
  /** Serials of the patterns that do not see the event: it was late for them, or they applied its retraction. */
  without: z.array(count),
  /** `partly`: one pattern applied a retraction, and for another it was late. `wholly`: the event is forgotten. */
  retracted: z.enum(["partly", "wholly"]).optional(),
});

export const alertSchema = z.object({
  key: z.union([z.string(), z.number()]),
  ts: z.number(),
  /** It was given in shadow, so it suppresses nothing once the pattern is live. */
  shadow: z.literal(true).optional(),
});

export type Counts = z.infer<typeof countsSchema>;
export type PatternState = z.infer<typeof patternStateSchema>;
export type TypeState = z.infer<typeof typeStateSchema>;
export type RuntimeState = z.infer<typeof runtimeStateSchema>;
export type Exclusion = z.infer<typeof exclusionSchema>;
export type SavedAlert = z.infer<typeof alertSchema>;
