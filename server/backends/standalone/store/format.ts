/**
 * The keys and the records of format 2, which docs/durability.md describes. Format 1 is a part of it. Every later
 * release must read both as they are. A change that an earlier release would misread needs a new number in `folder.ts`.
 */
import { createHash } from "node:crypto";
import { z } from "zod";
import {
  alertSchema,
  exclusionSchema,
  patternStateSchema,
  sharedStateSchema,
  typeStateSchema,
} from "../../../../runtime/saved-state.ts";
import type { Range } from "./store.ts";

const digits = 14;

/** Keys that begin with one text, in the order of a number. */
export class KeyPrefix {
  constructor(readonly text: string) {}

  key(number: number): string {
    return this.text + number.toString(16).padStart(digits, "0");
  }

  /** Of one of its keys, or of a key of a prefix within it. */
  numberOf(key: string): number {
    return Number.parseInt(key.slice(this.text.length, this.text.length + digits), 16);
  }

  within(number: number): KeyPrefix {
    return new KeyPrefix(`${this.key(number)}/`);
  }

  range(from = 0, to?: number): Range {
    return { start: this.key(from), end: to === undefined ? `${this.text}~` : this.key(to) };
  }

  /** From this number down to the first. */
  downFrom(number: number = Number.MAX_SAFE_INTEGER): Range {
    return { start: this.key(number), end: this.text, reverse: true };
  }
}

export const keys = {
  counters: "counters",
  types: "types",
  text: (name: string): string => `texts/${createHash("sha256").update(name).digest("hex")}`,
};

/** A pattern's number is the serial of its first version. */
const format1Prefixes = {
  /** By the pattern's number. */
  definitions: new KeyPrefix("definitions/"),
  /** By the pattern's number. */
  states: new KeyPrefix("states/"),
  /** By the arrival of the record's first event. */
  events: new KeyPrefix("events/"),
  /** By the arrival of the event. */
  exclusions: new KeyPrefix("marks/"),
  /** By the version's serial, and then by the commit. */
  suppressions: new KeyPrefix("alerts/"),
  /** By the pattern's number, and then by the position after the record's last entry. */
  deltas: new KeyPrefix("deltas/"),
  /** Written and removed to learn whether a full disk has room again. */
  probe: new KeyPrefix("probe/"),
};

/** The deltas of all patterns are numbered in the order of their pushing. That is their alert number. */
export const format2Prefixes = {
  /** By the pattern's number, and then by the version. */
  versions: new KeyPrefix("versions/"),
  /** By the arrival of the event. */
  scores: new KeyPrefix("scores/"),
  /** By the pattern's number, and then by the record's first alert number. */
  details: new KeyPrefix("details/"),
  /** By the segment's first alert number. */
  segments: new KeyPrefix("segments/"),
  /** By the segment's first alert number, and then by the bucket. */
  buckets: new KeyPrefix("buckets/"),
  /** By the revision, and then by the part. */
  tables: new KeyPrefix("tables/"),
  /** By the first arrival that sees the revision. */
  timeline: new KeyPrefix("timeline/"),
  /** By the type's number. */
  typeFields: new KeyPrefix("fields/"),
  /** By the type's number. They sort next to `counters`, so that a commit writes one page for both. */
  typeCounts: new KeyPrefix("counts/"),
};

export const prefixes = { ...format1Prefixes, ...format2Prefixes };

const count = z.int().nonnegative();

export const countersRecord = z.object({
  nextArrival: count,
  nextSerial: count,
  nextCommit: count,
  nextAlert: count.default(0),
  shared: sharedStateSchema.optional(),
});

export const typesRecord = z.array(typeStateSchema);

const place = z.object({ epoch: z.string(), position: count });

export const stateRecord = z.object({
  pattern: patternStateSchema,
  deltas: z.object({ end: place, bytes: count }),
});

export const exclusionRecord = exclusionSchema;

export const suppressionsRecord = z.array(alertSchema);

export const segmentRecord = z.object({
  /** The alert number after its last. */
  next: count,
  /** It has two to this power buckets. */
  bits: count,
  /** The earliest and the latest time of its alerts. */
  from: z.number(),
  to: z.number(),
  /** For each pattern: its number, how many entries it has, and the alert number of the last one. */
  patterns: z.array(z.tuple([count, count, count])),
});

export const typeFieldsRecord = z.object({
  type: z.string(),
  fields: z.array(z.tuple([z.string(), z.array(z.enum(["text", "number", "boolean", "null", "array", "object"]))])),
});

export const countRecord = count;

export type CountersRecord = z.infer<typeof countersRecord>;
export type StateRecord = z.infer<typeof stateRecord>;
export type SegmentRecord = z.infer<typeof segmentRecord>;
export type TypeFieldsRecord = z.infer<typeof typeFieldsRecord>;
