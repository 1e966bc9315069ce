/** What makes the events of a trial useless to its pattern. Keeps a few names and examples, however many it sees. */
import type { CompiledPattern, FieldUse } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import { didYouMean } from "../../patterns/suggest.ts";
import { numericText } from "../../patterns/values.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { listFields } from "../ingest/fields.ts";
import { option } from "../ingest/messages.ts";

const mostTypes = 8;

export class Findings {
  /** The first event of each type that the pattern reads. */
  private readonly samples = new Map<string, IdentifiedEvent>();
  private readonly otherTypes = new Set<string>();
  private readonly seen = new Set<FieldUse>();
  private readonly texts = new Map<string, string>();
  /** The fields of which there is still something to learn. */
  private watched: readonly FieldUse[];

  constructor(private readonly pattern: CompiledPattern) {
    this.watched = pattern.fields;
  }

  see(event: IdentifiedEvent, isRead: boolean): void {
    if (!isRead) {
      if (this.otherTypes.size < mostTypes) this.otherTypes.add(event.type);
      return;
    }
    if (!this.samples.has(event.type)) this.samples.set(event.type, event);
    for (const use of this.watched) {
      const value = use.types.includes(event.type) ? use.find(event) : undefined;
      if (value === undefined) continue;
      this.seen.add(use);
      const isText = use.numeric && typeof value === "string" && numericText(value) === undefined;
      if (isText) this.texts.set(use.name, `${quote(value)} in the event ${quote(String(event.id))}`);
      if (isText || !use.numeric) this.watched = this.watched.filter((other) => other !== use);
    }
  }

  fieldsNeverSeen(): string[] {
    return [...new Set(this.unseen().map(({ name }) => name))];
  }

  warnings(): string[] {
    const others = [...this.otherTypes];
    const missing = others.length === 0 ? [] : this.pattern.types.filter((type) => !this.samples.has(type));
    const types = missing.map((type) => {
      const advice = this.samples.size === 0 ? ` To give all events one type, set ${option("type")}.` : "";
      return `No event has the type ${quote(type)}. The input has ${others.map(quote).join(", ")}.${advice}`;
    });
    const fields = this.unseen().flatMap(({ name, types }) => {
      const sample = types.map((type) => this.samples.get(type)).find(Boolean);
      if (!sample) return [];
      const hint = didYouMean(name, Object.keys(sample)) || ` ${listFields(sample)}`;
      return `No ${quote(sample.type)} event has the field ${quote(name)}.${hint}`;
    });
    const texts = [...this.texts].map(
      ([name, example]) => `The field ${quote(name)} holds text, such as ${example}, where the pattern needs a number.`,
    );
    return [...new Set([...types, ...fields, ...texts])];
  }

  private unseen(): FieldUse[] {
    return this.pattern.fields.filter((use) => !this.seen.has(use));
  }
}
