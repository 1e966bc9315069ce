/** What a node asks the owner of a partition, and the answers. Nodes of two releases speak this during an upgrade. */
import { z } from "zod";
import type { CountedRow } from "../../../../engine/engine.ts";
import type { Miss } from "../../../../runtime/output.ts";
import type { PatternStats } from "../../../../runtime/stats.ts";
import { deltaCountsSchema } from "../deltas/chunk.ts";
import { trusted } from "../format.ts";
import { eventRefSchema } from "../records.ts";

/** The owner answers once it has applied the partition's records before `upTo`, and written their deltas. */
const about = { partition: z.number(), upTo: z.number() };

export const questionSchema = z.discriminatedUnion("kind", [
  z.object({ ...about, kind: z.literal("receipt") }),
  z.object({ ...about, kind: z.literal("room") }),
  z.object({ ...about, kind: z.literal("stats"), names: z.array(z.string()) }),
  z.object({ ...about, kind: z.literal("count"), name: z.string() }),
  z.object({ ...about, kind: z.literal("snapshot"), name: z.string() }),
  /** Batches are numbered, so that asking again after a lost answer skips none. */
  z.object({ ...about, kind: z.literal("rows"), snapshot: z.string(), batch: z.number() }),
  z.object({ ...about, kind: z.literal("release"), snapshot: z.string() }),
]);
export type Question = z.infer<typeof questionSchema>;

const refusalSchema = z.object({ status: z.number(), code: z.string(), detail: z.string() });

/** `elsewhere`: this node does not have the partition, or is not that far yet. */
export const replySchema = z.union([
  z.object({ refusal: refusalSchema }),
  z.object({ elsewhere: z.string() }),
  z.object({ answer: z.unknown() }),
]);
export type Reply = z.infer<typeof replySchema>;

/** Events are named by their position in the part. `missed` pairs each with a pattern that did not read it. */
const partReceiptSchema = z.object({
  duplicates: trusted<number[]>(),
  missed: trusted<[pattern: string, position: number, miss: Miss][]>(),
});
export type PartReceipt = z.infer<typeof partReceiptSchema>;

/** What the record just before `upTo` did. */
export const receiptSchema = z.object({
  parts: z.array(partReceiptSchema),
  retraction: z.object({ retracted: z.number(), late: z.number() }).optional(),
  clocks: z.array(z.tuple([z.string(), z.number()])).optional(),
  /** Each is the JSON text of `{ pattern, diff, match }`. `cut` if there were too many to keep. */
  deltas: trusted<string[]>(),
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
    stats: trusted<PatternStats>(),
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
export const rowsSchema = trusted<readonly CountedRow[]>().nullable();
