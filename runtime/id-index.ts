/**
 * Finds events in a list by their id. Its owner appends to the list and makes holes in it, and a hole costs the index
 * nothing: it is dropped when the owner closes the list up. That is why this is not a `Map`, whose deletions and chains
 * miss the cache. Keeps 12 to 40 bytes for each place in the list, and finds in O(1).
 */

import { canonicalId } from "../patterns/ids.ts";
import type { EventId, IdentifiedEvent } from "./events.ts";

/** Unknown to clients, so that they cannot choose ids that collide. */
const seed = Math.floor(Math.random() * 2 ** 31);

const fewestSlots = 16;

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}

function hashOf(key: EventId): number {
  let hash = seed;
  if (typeof key === "number" && Number.isSafeInteger(key)) hash = mix(mix(mix(hash, key | 0), 0), (key / 2 ** 32) | 0);
  else {
    const text = String(key);
    for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  }
  return mix(hash, 0);
}

export class IdIndex {
  /** The low bits of a slot are a position plus one, or 0 if it is free. The high bits are those of the hash. */
  private slots = new Int32Array(fewestSlots);
  /** For each position, so that rebuilding need not touch the events. */
  private readonly hashes: number[] = [];

  constructor(private readonly events: readonly (IdentifiedEvent | undefined)[]) {}

  /** The position of the event, or -1. */
  find(id: EventId): number {
    const key = canonicalId(id);
    return this.positionAt(this.slotOf(key, hashOf(key)));
  }

  /** Gives the id to the event that is appended next and returns -1, unless it is taken: then as `find`. */
  claim(id: EventId): number {
    const { events, hashes } = this;
    if (2 * events.length >= this.slots.length) this.rebuild();
    const key = canonicalId(id);
    const hash = hashOf(key);
    const at = this.slotOf(key, hash);
    const taken = this.positionAt(at);
    if (taken >= 0) return taken;
    this.slots[at] = (hash & -this.slots.length) | (events.length + 1);
    hashes.push(hash);
    return -1;
  }

  /** While the list is closed up. `rebuild` must follow. */
  move(from: number, to: number): void {
    this.hashes[to] = this.hashes[from] ?? 0;
  }

  /** Leaves room for the list to double. */
  rebuild(): void {
    const { events, hashes } = this;
    const length = 2 ** Math.ceil(Math.log2(Math.max(4 * events.length, fewestSlots)));
    const slots = length === this.slots.length ? this.slots.fill(0) : new Int32Array(length);
    hashes.length = events.length;
    for (let position = 0; position < events.length; position++) {
      if (events[position] === undefined) continue;
      const hash = hashes[position] ?? 0;
      let at = hash & (length - 1);
      while (slots[at] !== 0) at = (at + 1) & (length - 1);
      slots[at] = (hash & -length) | (position + 1);
    }
    this.slots = slots;
  }

  /** The slot of the id, or else one for it: that of a hole with its hash, so that a reused id makes no chain. */
  private slotOf(key: EventId, hash: number): number {
    const { slots, events } = this;
    const mask = slots.length - 1;
    let spare = -1;
    for (let at = hash & mask; ; at = (at + 1) & mask) {
      const slot = slots[at];
      if (!slot) return spare < 0 ? at : spare;
      if (((slot ^ hash) & ~mask) !== 0) continue;
      const event = events[(slot & mask) - 1];
      if (event === undefined) spare = at;
      else if (canonicalId(event.id) === key) return at;
    }
  }

  private positionAt(at: number): number {
    const position = ((this.slots[at] ?? 0) & (this.slots.length - 1)) - 1;
    return position >= 0 && this.events[position] !== undefined ? position : -1;
  }
}
