/**
 * The events that a matcher has accepted, by type and id, so that it can ignore a repeat and find what to retract.
 * Keeps each until `dropBefore` passes it and all that arrived before it. Every operation is O(1) amortised.
 */
import type { Event } from "../engine/query.ts";

type Id = string | number;

export interface Accepted {
  readonly event: Event;
  readonly arrival: number;
}

interface Entry extends Accepted {
  readonly id: Id;
  readonly byId: Map<Id, Entry>;
  next: Entry | undefined;
}

const minus = 45;
const nine = 57;

/** `1` and `"1"` are one id. Numbers stay numbers, which hash faster than their text. */
export function canonicalId(id: Id): Id {
  if (typeof id === "number") return id;
  const first = id.charCodeAt(0);
  if (first < minus || first > nine) return id;
  const number = Number(id);
  return Number.isFinite(number) && String(number) === id ? number : id;
}

export class Ids {
  private readonly byType = new Map<string, Map<Id, Entry>>();
  private horizon = Number.NEGATIVE_INFINITY;
  private oldest: Entry | undefined = undefined;
  private newest: Entry | undefined = undefined;

  constructor(
    types: readonly string[],
    /** False if nothing is ever dropped for its age. */
    private readonly expires: boolean,
  ) {
    for (const type of types) this.byType.set(type, new Map());
  }

  find(type: string, id: Id): Accepted | undefined {
    const entry = this.byType.get(type)?.get(canonicalId(id));
    return entry !== undefined && entry.event.ts >= this.horizon ? entry : undefined;
  }

  add(event: Event, id: Id, arrival: number): void {
    const byId = this.byType.get(event.type);
    if (byId === undefined) return;
    const entry: Entry = { event, arrival, id: canonicalId(id), byId, next: undefined };
    byId.set(entry.id, entry);
    if (!this.expires) return;
    if (this.newest === undefined) this.oldest = entry;
    else this.newest.next = entry;
    this.newest = entry;
  }

  remove(type: string, id: Id): void {
    this.byType.get(type)?.delete(canonicalId(id));
  }

  dropBefore(horizon: number): void {
    this.horizon = horizon;
    for (let entry = this.oldest; entry !== undefined && entry.event.ts < horizon; entry = this.oldest) {
      if (entry.byId.get(entry.id) === entry) entry.byId.delete(entry.id);
      this.oldest = entry.next;
      // A dead entry in the old generation would otherwise keep all later ones alive through each scavenge.
      entry.next = undefined;
      if (this.oldest === undefined) this.newest = undefined;
    }
  }
}
