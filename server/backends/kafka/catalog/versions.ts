/**
 * The earlier versions of patterns. The current one is in the pattern's entry, and is copied here before it is replaced,
 * so a node that dies between the two writes loses nothing. Keeps a ring of registers for each pattern.
 */
import { type Entry, entrySchema } from "../records.ts";
import type { Registers } from "./registers.ts";

const keptVersions = 100;
const slotSchema = entrySchema.nullable();

const registerOf = (name: string, version: number): string => `version/${version % keptVersions}/${name}`;

const earlierNumbers = ({ version }: Entry): number[] =>
  Array.from({ length: Math.min(keptVersions, version - 1) }, (_, back) => version - 1 - back);

export async function keepVersion(registers: Registers, entry: Entry): Promise<void> {
  await registers.set(registerOf(entry.name, entry.version), { ...entry, from: [] }, entry.revision);
}

/** Newest first. Format 1 kept none but the current one. */
export function versionsOf(registers: Registers, current: Entry): Entry[] {
  const earlier = earlierNumbers(current).flatMap((version) => {
    const entry = registers.get(registerOf(current.name, version), slotSchema);
    return entry?.version === version && entry.generation === current.generation ? [entry] : [];
  });
  return [current, ...earlier];
}

/** Only frees memory: a later pattern of the name never lists these. */
export async function forgetVersions(registers: Registers, deleted: Entry): Promise<void> {
  const { name, revision } = deleted;
  await Promise.all(earlierNumbers(deleted).map((version) => registers.set(registerOf(name, version), null, revision)));
}
