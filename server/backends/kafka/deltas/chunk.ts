/**
 * A record of the deltas topic: some deltas of one pattern, caused by one record of the events topic. Part of the
 * stored format. It is one JSON object, with each delta on a line of its own, so that a node passes deltas on unparsed.
 */
import { z } from "zod";
import type { LogRecord } from "../broker/batches.ts";
import { decode, publicFormat } from "../format.ts";
import { eventRefSchema } from "../records.ts";

/** The offset of the cause in the same partition of the events topic, and which of its chunks this is. */
export const labelSchema = z.tuple([z.number(), z.number()]);
export type Label = z.infer<typeof labelSchema>;
export const noLabel: Label = [-1, 0];

export function isAfter(label: Label, other: Label): boolean {
  return label[0] === other[0] ? label[1] > other[1] : label[0] > other[0];
}

/** How much a pattern has put out on one partition. */
export const deltaCountsSchema = z.object({ deltas: z.number(), truncations: z.number() });
export type DeltaCounts = z.infer<typeof deltaCountsSchema>;

export const entriesIn = ({ deltas, truncations }: DeltaCounts): number => deltas + truncations;

const headSchema = z.object({
  pattern: z.string(),
  generation: z.number(),
  version: z.number(),
  /** Given if that version's status is `shadow`. */
  shadow: z.boolean().optional(),
  label: labelSchema,
  at: z.number(),
  before: deltaCountsSchema,
  count: z.number(),
  truncated: z.array(eventRefSchema),
});
export type Head = z.infer<typeof headSchema>;

export function countsAfter({ before, count, truncated }: Head): DeltaCounts {
  return { deltas: before.deltas + count, truncations: before.truncations + truncated.length };
}

export function encodeChunk(head: Head, deltas: readonly string[]): Buffer {
  return Buffer.from(
    `${JSON.stringify({ format: publicFormat, ...head }).slice(0, -1)},"deltas":[\n${deltas.join(",\n")}\n]}`,
  );
}

export class Chunk {
  readonly head: Head;
  readonly offset: number;
  readonly bytes: number;
  private body: Buffer | readonly string[];

  private constructor(head: Head, offset: number, value: Buffer) {
    this.head = head;
    this.offset = offset;
    this.bytes = value.length;
    this.body = value.subarray(value.indexOf("\n") + 1, -"\n]}".length);
  }

  /** Leaves out the records that no node wrote. */
  static allOf(records: readonly Pick<LogRecord, "offset" | "value">[]): Chunk[] {
    return records.flatMap(({ offset, value }) => {
      const head = value && decode(headSchema, `${value.toString("utf8", 0, value.indexOf("\n"))}]}`);
      return head ? new Chunk(head, offset, value) : [];
    });
  }

  /** Each is the JSON text of `{ diff, match }`. */
  get deltas(): readonly string[] {
    if (Buffer.isBuffer(this.body)) this.body = this.head.count > 0 ? this.body.toString().split(",\n") : [];
    return this.body;
  }
}
