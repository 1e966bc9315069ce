/** What a node asks the owner of a partition, and the answers. Nodes of one format may be of several releases. */
import { z } from "zod";
import type { CountedRow } from "../../../../engine/engine.ts";
import { isRecord } from "../../../../patterns/expression/lookup.ts";
import type { PatternStats } from "../../../../runtime/stats.ts";
import { deltaCountsSchema } from "../deltas/chunk.ts";
import { eventRefSchema, eventSchema } from "../records.ts";

/** The owner answers once it has applied the partition's records before `upTo`, and written their deltas. */
const about = { partition: z.number(), upTo: z.number() };

export const questionSchema = z.discriminatedUnion("kind", [
  z.object({ ...about, kind: z.literal("receipt") }),
  z.object({ ...about, kind: z.literal("capacity") }),
  z.object({ ...about, kind: z.literal("stats"), names: z.array(z.string()) }),
  z.object({ ...about, kind: z.literal("event"), event: eventRefSchema }),
  z.object({ ...about, kind: z.literal("scores"), events: z.array(eventRefSchema) }),
  z.object({ ...about, kind: z.literal("count"), name: z.string() }),
  z.object({ ...about, kind: z.literal("snapshot"), name: z.string() }),
  /** Batches are numbered, so that asking again after a lost answer skips none. */
  z.object({ ...about, kind: z.literal("rows"), snapshot: z.string(), batch: z.number() }),
  z.object({ ...about, kind: z.literal("release"), snapshot: z.string() }),
]);
export type Question = z.infer<typeof questionSchema>;

/** The same question for each partition. With `ends`, its owner must first have applied the records before its end. */
export function toAllOwners<const About extends object>(
  partitions: number,
  about: About,
  ends: readonly number[] = [],
): (About & { partition: number; upTo: number })[] {
  return Array.from({ length: partitions }, (_, partition) => ({ ...about, partition, upTo: ends[partition] ?? 0 }));
}

const refusalSchema = z.object({ status: z.number(), code: z.string(), detail: z.string() });

/** `elsewhere`: this node does not have the partition, or is not that far yet. */
export const replySchema = z.union([
  z.object({ refusal: refusalSchema }),
  z.object({ elsewhere: z.string() }),
  z.object({ answer: z.unknown() }),
]);
export type Reply = z.infer<typeof replySchema>;

/** What one lane gave the event of that time. `text` is the JSON of a `Score`. owner/scores.ts explains `since`. */
export const laneScoreSchema = z.object({ lane: z.string(), since: z.number(), ts: z.number(), text: z.string() });
export type LaneScore = z.infer<typeof laneScoreSchema>;
export const storedScoresSchema = z.array(laneScoreSchema.extend({ position: z.number() }));

/** Of the event that a lane has under an id: its time, and the `since` from which a score came after it. */
const firstArrivalSchema = z.object({ ts: z.number(), before: z.number().nullable() });
export type FirstArrival = z.infer<typeof firstArrivalSchema>;

const holderSchema = z.object({ event: eventSchema, before: firstArrivalSchema.shape.before });
export type Holder = z.infer<typeof holderSchema>;
export const foundEventSchema = z.object({ holders: z.array(holderSchema), scores: z.array(laneScoreSchema) });

/** Events are named by their position in the part. `missed` pairs each with a pattern that did not read it. */
const partReceiptSchema = z.object({
  duplicates: z.array(z.number()),
  missed: z.array(z.tuple([z.string(), z.number(), z.enum(["late", "forgotten", "unread"])])),
  /** These two only if scores were asked for. `firsts` has one for each of `duplicates`. */
  scores: z.array(z.object({ position: z.number(), text: z.string(), isKept: z.boolean() })).optional(),
  firsts: z.array(firstArrivalSchema).optional(),
});
export type PartReceipt = z.infer<typeof partReceiptSchema>;

/** What the record just before `upTo` did. */
const receiptSchema = z.object({
  parts: z.array(partReceiptSchema),
  retraction: z.object({ retracted: z.number(), late: z.number() }).optional(),
  clocks: z.array(z.tuple([z.string(), z.number()])).optional(),
  /** Each is the JSON text of `{ pattern, diff, match }`. `cut` if there were too many to keep. */
  deltas: z.array(z.string()),
  cut: z.boolean().optional(),
  truncated: z.array(eventRefSchema.extend({ pattern: z.string() })),
});
export type Receipt = z.infer<typeof receiptSchema>;

/** Why the owner wants no more events now. */
export const capacitySchema = z.object({ full: refusalSchema.optional() });
export type Capacity = z.infer<typeof capacitySchema>;
export const receiptAnswerSchema = capacitySchema.extend({ receipt: receiptSchema });

/** `lostEvents` if the broker deleted records that the partition had not read, while the pattern was there. */
export const statsSchema = z.array(
  z.object({
    name: z.string(),
    stats: z.custom<PatternStats>(isRecord),
    lostEvents: z.boolean(),
    warnings: z.array(z.string()),
  }),
);
export type Stats = z.infer<typeof statsSchema>;

export const snapshotSchema = z.object({
  snapshot: z.string(),
  generation: z.number(),
  version: z.number(),
  tally: deltaCountsSchema,
  clock: z.number().nullable(),
});
export type SnapshotAnswer = z.infer<typeof snapshotSchema>;

/** Null after the last batch. */
export const rowsSchema = z.custom<readonly CountedRow[]>(Array.isArray).nullable();
