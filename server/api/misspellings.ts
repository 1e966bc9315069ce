/** Finds the types and fields of a pattern that no event has had, and that are spelt nearly like one that has. */
import type { Event } from "../../engine/query.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import { didYouMean, nearest } from "../../patterns/suggest.ts";
import type { SeenType } from "../backends/backend.ts";

/** An event with every field seen, so that a pattern can look a field up by its own rules. */
function sampleOf({ type, fields }: SeenType): Event {
  return { ...Object.fromEntries(fields.map(({ name }) => [name, true])), type, id: 0, ts: 0 };
}

/** `ip` and `id`, or `to` and `ts`, are one letter apart, and yet different words. */
function maySlip(written: string, seen: string): boolean {
  return Math.max(written.length, seen.length) > 2 || written.toLowerCase() === seen.toLowerCase();
}

export class Misspellings {
  private readonly samples: ReadonlyMap<string, Event>;

  constructor(seen: readonly SeenType[]) {
    this.samples = new Map(seen.map((type) => [type.type, sampleOf(type)]));
  }

  /** Each warning starts with the wrong word, in double quotes. */
  warningsFor({ types, fields }: Pick<CompiledPattern, "types" | "fields">): string[] {
    const warnings = new Set<string>();
    const meant = new Map<string, string>();
    for (const type of types) {
      const near = this.samples.has(type) ? undefined : nearest(type, this.samples.keys());
      if (near === undefined) continue;
      meant.set(type, near);
      warnings.add(`${quote(type)} is not a type of event that the server has seen. Did you mean ${quote(near)}?`);
    }
    for (const field of fields) {
      const samples = field.types.flatMap((type) => this.samples.get(meant.get(type) ?? type) ?? []);
      if (samples.some((sample) => Object.hasOwn(sample, field.name) || field.find(sample) !== undefined)) continue;
      const candidates = samples.flatMap(Object.keys).filter((name) => maySlip(field.name, name));
      const hint = didYouMean(field.name, candidates);
      const where = samples.map(({ type }) => quote(type)).join(" or ");
      if (hint !== "") warnings.add(`${quote(field.name)} is not a field that the server has seen in ${where}.${hint}`);
    }
    return [...warnings];
  }
}
