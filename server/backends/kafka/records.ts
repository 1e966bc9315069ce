/** A pattern as the cluster stores it, and the records of the events topic. Part of the stored format. */
import { z } from "zod";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import { trusted } from "./format.ts";

export const eventRefSchema = z.object({ type: z.string(), id: z.union([z.string(), z.number()]) });

/** A pattern as registered, or, without a definition, what is left of a deleted one. */
export const entrySchema = z.object({
  name: z.string(),
  /** Counts all changes under this name. An entry whose revision a partition has reached is a repeat. */
  revision: z.number(),
  /** Counts the patterns that have had this name, so that a cursor of an earlier one is told apart. */
  generation: z.number(),
  version: z.number(),
  definition: trusted<object>().optional(),
  warm: z.boolean(),
  /** For each partition of the deltas topic, an offset before which this generation has no deltas. */
  from: z.array(z.number()),
});
export type Entry = z.infer<typeof entrySchema>;

/** Events of one request for one lane, in time order. */
const partSchema = z.object({ lane: z.string(), events: trusted<readonly IdentifiedEvent[]>() });

const common = {
  /** The writer's time. Owners use no other, so that replay gives the same result. */
  at: z.number(),
  /** What the writer will ask the owner for. */
  reply: z.enum(["counts", "deltas"]).optional(),
};

export const inputSchema = z.discriminatedUnion("kind", [
  z.object({
    ...common,
    kind: z.literal("events"),
    parts: z.array(partSchema),
    /** The latest time of each type over all partitions, to which the clocks move after these events. */
    newest: z.array(z.tuple([z.string(), z.number()])).optional(),
  }),
  z.object({ ...common, kind: z.literal("retract"), event: eventRefSchema }),
  z.object({ ...common, kind: z.literal("clock"), ts: z.number(), patterns: z.array(z.string()).optional() }),
  /** The wall clock has reached a deadline. */
  z.object({ ...common, kind: z.literal("time") }),
  z.object({ ...common, kind: z.literal("pattern"), entry: entrySchema }),
]);
export type Input = z.infer<typeof inputSchema>;
