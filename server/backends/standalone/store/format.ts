/**
 * The keys and the records of format 1, which docs/durability.md describes. Every later release must read them as they
 * are. A change that an earlier release would misread needs a new format number in `folder.ts`.
 */
import { createHash } from "node:crypto";
import { z } from "zod";
import { alertSchema, exclusionSchema, patternStateSchema, typeStateSchema } from "../../../../runtime/saved-state.ts";
import type { Range } from "./store.ts";

const digits = 14;

/** Records under one prefix, in the order of a number. */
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
}

export const keys = {
  counters: "counters",
  types: "types",
  text: (name: string): string => `texts/${createHash("sha256").update(name).digest("hex")}`,
};

/** A pattern's number is the serial of its first version. */
export const prefixes = {
  /** By the pattern's number. */
  definitions: new KeyPrefix("definitions/"),
  /** By the pattern's number. */
  states: new KeyPrefix("states/"),
  /** By the arrival of the record's first event. */
  events: new KeyPrefix("events/"),
  /** By the arrival of the event. */
  exclusions: new KeyPrefix("marks/"),
  /** By the version's serial, and then by the commit. */
  alerts: new KeyPrefix("alerts/"),
  /** By the pattern's number, and then by the position after the record's last entry. */
  deltas: new KeyPrefix("deltas/"),
  /** Written and removed to learn whether a full disk has room again. */
  probe: new KeyPrefix("probe/"),
};

const count = z.int().nonnegative();

export const countersRecord = z.object({ nextArrival: count, nextSerial: count, nextCommit: count });

export const typesRecord = z.array(typeStateSchema);

const place = z.object({ epoch: z.string(), position: count });

export const stateRecord = z.object({
  pattern: patternStateSchema,
  deltas: z.object({ end: place, bytes: count }),
});

export const exclusionRecord = exclusionSchema;

export const alertsRecord = z.array(alertSchema);

export type CountersRecord = z.infer<typeof countersRecord>;
export type StateRecord = z.infer<typeof stateRecord>;
