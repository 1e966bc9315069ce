/**
 * The contract between a running query and whoever drives it.
 *
 * What an engine does next depends only on the events that it holds, their arrival numbers, its two clocks and its
 * alerts. So a driver recovers one by replay: muted, in the original order, and leaving out, if it likes, any event
 * older than `clock - retention`. It then restores the clocks (`advance`, `passDeadlines`) and the alerts.
 */
import type { Event, Key, Row } from "./query.ts";

export type Outcome = "applied" | "truncated" | "late" | "ignored";

/** A match that was pushed under `suppress`: its `by` key (0 without `by`), and the time of its latest single step. */
export interface Alert {
  readonly key: Key;
  readonly ts: number;
}

/** Called during a change. A listener must not change the engine. */
export interface Listener {
  readonly onDelta: (match: Row, diff: number) => void;
  /** Enumeration stopped early in the change of this event. */
  readonly onTruncated?: (event: Event) => void;
  readonly onAlert?: (alert: Alert) => void;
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
}

export interface EngineStats {
  /** Events kept in the indexes. */
  readonly held: number;
  /** Candidates that enumeration has examined so far. */
  readonly visited: number;
  /** For each of the query's steps, how many events so far had its type, a `by` key, and passed its filter. */
  readonly fitted: readonly number[];
}

export interface Engine {
  /** -Infinity until the first event. */
  readonly clock: number;
  /** How far deadlines have passed. Never behind `clock`. */
  readonly deadlineClock: number;
  /** The earliest deadline that may still be pending, or Infinity. */
  readonly nextDeadline: number;
  readonly stats: EngineStats;
  /** While muted, the state changes as usual, but nothing is enumerated and the listener hears nothing. */
  muted: boolean;

  /**
   * `arrival` orders events with equal times: an integer that rises with each insert. The engine knows no ids, so
   * the driver must leave out repeats. "ignored" means that no step reads the type.
   */
  insert(event: Event, arrival: number): Outcome;
  /** Takes back what `insert` was given; an equal copy of the event will do. "applied" also if it fitted no step. */
  retract(event: Event, arrival: number): Outcome;
  /** Moves the clock forward, never back. */
  advance(ts: number): void;
  /** Lets deadlines up to `ts` pass. Makes nothing late, and drops nothing. */
  passDeadlines(ts: number): void;
  /** An alert matters while `ts > clock - retention - suppress`. */
  restoreAlert(alert: Alert): void;
  /** Throws if called from the listener, as every method above does. */
  assertIdle(): void;
  /** Costs one copy of a list of the events held. */
  snapshot(): Snapshot;
}
