/** The shapes of alerts, kept events and the types seen. */
import type { Delta, Fields, Score } from "./types.ts";

export interface StoredEvent extends Fields {
  readonly type: string;
  readonly id: string | number;
  readonly ts: number;
}

/** An event, and the score that it got when it first arrived. */
export interface ScoredEvent extends Score {
  readonly event: StoredEvent;
}

/** A delta, with what caused it. */
export interface Alert extends Delta {
  /** Stays the same for as long as the alert is kept. */
  readonly id: string;
  readonly pattern: string;
  readonly version: number;
  /** True if the pattern ran in shadow then. */
  readonly shadow: boolean;
  readonly ts: number;
  /** That of the match's latest single step. Like `values`, it is null if release 0.1 stored the alert. */
  readonly event: StoredEvent | null;
  /** Each aggregate that the `where` read, such as `{ "count(hour)": 6 }`. */
  readonly values: Fields | null;
  /** The event's values of the pattern's key fields, such as `{ card: "c-1" }`. */
  readonly keys: Fields;
}

/** From `from`, up to but not including `to`. */
interface Period {
  readonly from?: number | string;
  readonly to?: number | string;
}

interface Paged {
  readonly limit?: number;
  /** The `cursor` of the page before. */
  readonly after?: string;
}

export interface AlertFilter extends Period {
  /** An event's id, or the value of one of its key fields. */
  readonly value?: string;
  readonly pattern?: string;
  readonly tag?: string;
}

export interface AlertQuery extends AlertFilter, Paged {
  /** The `newest` of an earlier page: only the alerts that came after it. */
  readonly since?: string;
}

export interface AlertPage {
  /** The newest first. */
  readonly alerts: readonly Alert[];
  readonly cursor: string;
  readonly more: boolean;
  readonly newest: string;
}

export interface EventQuery extends Period, Paged {
  /** A field that some pattern names in `by` or `same`. */
  readonly field: string;
  readonly value: string;
}

export interface EventPage {
  /** The latest first. */
  readonly events: readonly StoredEvent[];
  readonly cursor: string;
  readonly more: boolean;
}

export interface SeenType {
  readonly type: string;
  /** How many have come. */
  readonly events: number;
  /** Events a second, over about the last minute. */
  readonly rate: number;
  readonly fields: readonly {
    readonly name: string;
    readonly kinds: readonly ("text" | "number" | "boolean" | "null" | "array" | "object")[];
  }[];
}

/** A Kafka topic from which events are read, as the node that answers sees it. */
export interface Source {
  readonly topic: string;
  /** Why it cannot be read, or null. */
  readonly stuck: string | null;
  /** When it became stuck. */
  readonly since: number | null;
}
