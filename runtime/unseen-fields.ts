/** Strikes off the fields that patterns read and that no event had had. Each distinct field is looked for once. */
import type { Event } from "../engine/query.ts";
import type { FieldUse } from "../patterns/compiled.ts";
import type { RunningPattern } from "./running.ts";

export const isIn = (use: FieldUse, event: Event): boolean =>
  use.types.includes(event.type) && use.find(event) !== undefined;

export class UnseenFields {
  private readonly waiting = new Map<string, [RunningPattern, FieldUse][]>();

  constructor(patterns: readonly RunningPattern[]) {
    for (const pattern of patterns) {
      for (const use of pattern.unseen) {
        const name = JSON.stringify([use.name, use.types]);
        if (!this.waiting.get(name)?.push([pattern, use])) this.waiting.set(name, [[pattern, use]]);
      }
    }
  }

  see(events: readonly Event[]): void {
    for (const [name, readers] of this.waiting) {
      const use = readers[0]?.[1];
      if (!use || !events.some((event) => isIn(use, event))) continue;
      this.waiting.delete(name);
      for (const [pattern, own] of readers) {
        pattern.willChange();
        pattern.unseen = pattern.unseen.filter((other) => other !== own);
      }
    }
  }
}
