/** A pattern as the cluster stores it, and the records of the events topic. Part of the stored format. */
import { z } from "zod";
import { isRecord } from "../../../patterns/expression/lookup.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";

export const eventRefSchema = z.object({ type: z.string(), id: z.union([z.string(), z.number()]) });

function isEvent(value: unknown): value is IdentifiedEvent {
  if (!isRecord(value)) return false;
  const { type, id, ts } = value;
  return typeof type === "string" && typeof ts === "number" && (typeof id === "string" || typeof id === "number");
}

export const eventSchema = z.custom<IdentifiedEvent>(isEvent, "Expected an event");
/** One test for the whole array, which keeps zod off the path of each event. */
const eventsSchema = z.custom<readonly IdentifiedEvent[]>((all) => Array.isArray(all) && all.every(isEvent));

/** A pattern as registered, or, without a definition, what is left of a deleted one. */
export const entrySchema = z.object({
  name: z.string(),
  /** Counts all changes under this name. An entry whose revision a partition has reached is a repeat. */
  revision: z.number(),
  /** Counts the patterns that have had this name, so that a cursor of an earlier one is told apart. */
  generation: z.number(),
  version: z.number(),
  definition: z.record(z.string(), z.unknown()).optional(),
  warm: z.boolean(),
  /** For each partition of the deltas topic, an offset before which this generation has no deltas. */
  from: z.array(z.number()),
  /** When it was registered, later than every entry before it, and the name of the key that did it. Not in format 1. */
  at: z.number().optional(),
  by: z.string().optional(),
  /** A revision of the tables that has all those which it names. */
  tableRevision: z.number().optional(),
});
export type Entry = z.infer<typeof entrySchema>;

export const isShadow = ({ definition }: Entry): boolean => definition?.status === "shadow";

/** Events of one request for one lane, in time order. */
const partSchema = z.object({ lane: z.string(), events: eventsSchema });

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
    /** Whether the writer will ask for their scores too. */
    scores: z.boolean().optional(),
    /** The latest time of each type over all partitions, to which the clocks move after these events. */
    newest: z.array(z.tuple([z.string(), z.number()])).optional(),
  }),
  z.object({ ...common, kind: z.literal("retract"), event: eventRefSchema }),
  z.object({ ...common, kind: z.literal("clock"), ts: z.number(), patterns: z.array(z.string()).optional() }),
  /** The wall clock has reached a deadline. */
  z.object({ ...common, kind: z.literal("time") }),
  /** `paused` if the wall clock was to pass no deadline at the time. */
  z.object({ ...common, kind: z.literal("pattern"), entry: entrySchema, paused: z.boolean().optional() }),
  /** Later events see the tables as of this revision, unless an earlier record named a higher one. */
  z.object({ ...common, kind: z.literal("tables"), revision: z.number() }),
]);
export type Input = z.infer<typeof inputSchema>;

/** The revision of the tables that a node must have read before it applies the record. */
export function tableRevisionOf(input: Input): number {
  return input.kind === "tables" ? input.revision : input.kind === "pattern" ? (input.entry.tableRevision ?? 0) : 0;
}
