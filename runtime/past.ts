/**
 * The times of events that earlier versions of a pattern may have read, and whose ids are forgotten. An event from then
 * could be a repeat, so it is late whatever the lateness is now. Keeps one span for each type at most, and drops it at
 * the first replacement after the clock has left it behind.
 */
import type { IdentifiedEvent } from "./events.ts";

/** `from <= ts < to`. */
export interface Span {
  readonly type: string;
  readonly from: number;
  readonly to: number;
}

export interface PastState {
  /** No version has read an earlier event. Null until one is read, and missing if it was not recorded. */
  readonly earliest?: number | null | undefined;
  readonly forgotten?: readonly Span[] | undefined;
}

export class Past {
  private earliest: number | null;
  private forgotten: readonly Span[];

  constructor({ earliest = Number.MIN_SAFE_INTEGER, forgotten = [] }: PastState) {
    this.earliest = earliest;
    this.forgotten = forgotten;
  }

  get state(): PastState {
    return { earliest: this.earliest, forgotten: this.forgotten };
  }

  get isRemembered(): boolean {
    return this.forgotten.length === 0;
  }

  covers({ type, ts }: IdentifiedEvent): boolean {
    return this.forgotten.some((span) => ts < span.to && ts >= span.from && type === span.type);
  }

  note(ts: number): void {
    this.earliest = Math.min(ts, this.earliest ?? ts);
  }

  /** `horizons` has, for each type that `old` read, the time from which ids are known. Before `floor` all is late anyway. */
  inherit(old: Past, horizons: ReadonlyMap<string, number>, floor: number): void {
    const from = old.earliest;
    if (from === null) return;
    this.note(from);
    const ends = new Map(horizons);
    for (const { type, to } of old.forgotten) ends.set(type, Math.max(to, ends.get(type) ?? to));
    this.forgotten = [...ends].flatMap(([type, to]) => (to > from && to > floor ? { type, from, to } : []));
  }
}
