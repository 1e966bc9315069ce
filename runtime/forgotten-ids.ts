/**
 * The times of events that earlier versions of a pattern may have read, and whose ids are forgotten. An event from then
 * could be a repeat, so it is late whatever the lateness is now. Keeps one span for each type at most, and drops it at
 * the first replacement after the clock has left it behind.
 */
import type { PatternState } from "./saved-state.ts";

type State = Pick<PatternState, "earliest" | "forgotten">;

export class ForgottenIds {
  /** No version has read an earlier event. Infinity until one is read. */
  earliest: number;
  /** Each has `from <= ts < to`. */
  private spans: NonNullable<State["forgotten"]>;

  /** `earliest` is missing where it was not recorded. */
  constructor({ earliest = Number.MIN_SAFE_INTEGER, forgotten = [] }: State) {
    this.earliest = earliest ?? Number.POSITIVE_INFINITY;
    this.spans = forgotten;
  }

  get state(): State {
    return { earliest: Number.isFinite(this.earliest) ? this.earliest : null, forgotten: this.spans };
  }

  /** It covers no time from this one on. */
  get until(): number {
    return this.spans.reduce((latest, { to }) => Math.max(latest, to), Number.NEGATIVE_INFINITY);
  }

  covers(type: string, ts: number): boolean {
    return this.spans.some((span) => ts < span.to && ts >= span.from && type === span.type);
  }

  /** `horizons` has, for each type that `old` read, the time from which ids are known. Before `floor` all is late anyway. */
  inherit(old: ForgottenIds, horizons: ReadonlyMap<string, number>, floor: number): void {
    const from = old.earliest;
    this.earliest = Math.min(this.earliest, from);
    const ends = new Map(horizons);
    for (const { type, to } of old.spans) ends.set(type, Math.max(to, ends.get(type) ?? to));
    this.spans = [...ends].flatMap(([type, to]) => (to > from && to > floor ? { type, from, to } : []));
  }
}
