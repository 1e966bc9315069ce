/** Reads the field that marks an event as fraud. Keeps how many are marked, by type. */
import { quote } from "../../patterns/errors.ts";
import { didYouMean } from "../../patterns/suggest.ts";
import { numericText } from "../../patterns/values.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { type NamedField, namedField } from "../ingest/fields.ts";
import { show } from "../ingest/messages.ts";

const yes = /^(?:true|t|yes|y|fraud|fraudulent)$/i;
const no = /^(?:|false|f|no|n|ok|legit|legitimate|genuine|normal)$/i;

/** Undefined if the value says neither. */
function meaningOf(value: unknown): boolean | undefined {
  if (typeof value === "object") return value === null ? false : undefined;
  if (typeof value !== "string") return Boolean(value);
  const text = value.trim();
  const number = numericText(text);
  return number !== undefined ? number !== 0 : yes.test(text) ? true : no.test(text) ? false : undefined;
}

export class Label {
  private readonly marked = new Map<string, number>();
  private first: IdentifiedEvent | undefined;
  private isSeen = false;
  private unclear: unknown;
  private readonly find: NamedField["find"];

  constructor(readonly field: string) {
    this.find = namedField(field).find;
  }

  marks(event: IdentifiedEvent): boolean {
    return meaningOf(this.find(event)) === true;
  }

  see(event: IdentifiedEvent): void {
    this.first ??= event;
    const value = this.find(event);
    if (value === undefined) return;
    this.isSeen = true;
    const meaning = meaningOf(value);
    if (meaning === undefined) this.unclear ??= value;
    if (meaning) this.marked.set(event.type, (this.marked.get(event.type) ?? 0) + 1);
  }

  countIn(types: ReadonlySet<string>): number {
    return [...types].reduce((sum, type) => sum + (this.marked.get(type) ?? 0), 0);
  }

  warnings(): string[] {
    const field = quote(this.field);
    if (this.first && !this.isSeen) {
      return [`No event has the label field ${field}.${didYouMean(this.field, Object.keys(this.first))}`];
    }
    if (this.unclear === undefined) return [];
    return [
      `The label field ${field} holds ${show(this.unclear)}, which was read as no fraud. For fraud, write true or 1.`,
    ];
  }
}
