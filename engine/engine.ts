/**
 * What the engine and its driver, the runtime, tell each other.
 *
 * What a query does next depends only on the events that it sees, their arrival numbers, its two clocks and its alerts.
 * So a driver recovers by storing the events again, in their order, and leaving out, if it likes, any event older than
 * `clock - retention`. It then restores the clocks and the alerts. No match is enumerated on the way.
 */
import type { Event, Key, Row } from "./query.ts";

export type Outcome = "applied" | "truncated" | "late" | "ignored";

/** A match that was pushed under `suppress`: its key (0 without one), and the time of its latest single step. */
export interface Alert {
  readonly key: Key;
  readonly ts: number;
}

/** What made a match. */
export interface Detail {
  /** That of its latest single step. In `all`, a step that is only counted is passed over. */
  readonly event: Event;
  /** The totals that its conditions read, and the size of each set that has bounds, by their text. */
  readonly values: Row;
}

/** Hears of one query's changes. It must not change the engine. */
export interface Listener {
  readonly onDelta: (match: Row, diff: number, detail?: Detail) => void;
  /** Enumeration stopped early in the change of this event. */
  readonly onTruncated?: (event: Event) => void;
  readonly onAlert?: (alert: Alert) => void;
  /** If given, and the query has a score: its best match that ends with the new event, if it has one. */
  readonly onScored?: (match: Row | undefined, score: number, truncated: boolean) => void;
  /** `nextDeadline` has come nearer. */
  readonly onDeadline?: (ts: number) => void;
  /** Whether `onDelta` wants a `Detail`. */
  readonly details?: boolean;
}

export interface CountedRow {
  readonly match: Row;
  readonly count: number;
}

/**
 * The current matches at one moment, whatever happens to the engine afterwards. Both generators yield `undefined`
 * every few milliseconds of work, so that their caller can pause or give up.
 */
export interface Snapshot {
  matches(): Generator<CountedRow | undefined, void>;
  count(): Generator<undefined, number>;
  /** Until then, its events stay in memory. No generator of it may go on afterwards. */
  close(): void;
}
