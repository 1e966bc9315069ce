/** Looking into what has happened. A cluster may refuse each of these with 501 `not_in_cluster`. */
import type { Row } from "../../../engine/query.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";
import type { Kept } from "../../../runtime/output.ts";

/** A delta, with what is known of its cause. Null stands for what an older release did not store. */
export interface StoredAlert {
  /** Letters, digits, `_`, `.` and `-`. It survives restarts, and never names another delta. */
  readonly id: string;
  readonly pattern: string;
  readonly version: number;
  readonly shadow: boolean;
  readonly diff: number;
  /** The time of `event`. Without one, the best that is known: a time in the match, or the time of its writing. */
  readonly ts: number;
  readonly match: Row;
  /** That of the latest single step. */
  readonly event: IdentifiedEvent | null;
  /** Each aggregate that the `where` read, by its text. */
  readonly values: Row | null;
}

export interface PageQuery {
  /** Bounds on `ts`: `from <= ts < to`. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
  /** The `cursor` of the page before. Text that is no such cursor gives 400 `invalid_cursor`. */
  readonly after?: string | undefined;
  readonly limit: number;
  /** May be passed by one item. */
  readonly maxBytes: number;
}

export interface AlertQuery extends PageQuery {
  /** Equal, as by `=`, to the event's id or to one of its key fields. Found by index. */
  readonly value?: string | undefined;
  /** Only these patterns. A name that no pattern has finds nothing. */
  readonly patterns?: readonly string[] | undefined;
  /** The `newest` of an earlier page: only alerts that were pushed since. Costs nothing for those before. */
  readonly since?: string | undefined;
}

/** A page may be short, or empty, and still have more behind it. So a search that finds little can stop and go on. */
export interface Page {
  readonly cursor: string;
  readonly more: boolean;
}

export interface AlertPage extends Page {
  /** The last pushed first. */
  readonly alerts: readonly StoredAlert[];
  /** The end of all alerts when the page was read, whatever the query. */
  readonly newest: string;
}

export interface EventQuery extends PageQuery {
  readonly field: string;
  /** Compared as by `=`. */
  readonly value: string;
}

export interface EventPage extends Page {
  /** The latest first. */
  readonly events: readonly IdentifiedEvent[];
}

export type FieldKind = "text" | "number" | "boolean" | "null" | "array" | "object";

export interface SeenType {
  readonly type: string;
  /** Events so far. */
  readonly events: number;
  /** Events a second, over about the last minute of wall time. */
  readonly rate: number;
  /** Nested fields have dotted names. Their number is bounded, and they may come from a sample of the events. */
  readonly fields: readonly { readonly name: string; readonly kinds: readonly FieldKind[] }[];
}

export interface KeptEvents {
  /** As of the call, in order of arrival, and read lazily. Writes go on meanwhile. */
  readonly events: Iterable<Kept>;
  /** Reads again an event that `events` gave, so that the caller need not keep it in memory. */
  read(arrival: number): IdentifiedEvent;
  /** Must be called, or the events never expire. */
  close(): void;
}

export interface InvestigationMethods {
  /** The kept deltas of all patterns, shadow ones too. */
  readAlerts(query: AlertQuery): Promise<AlertPage>;
  /** Undefined if it is not kept, or the text is no id. */
  findAlert(id: string): Promise<StoredAlert | undefined>;
  /** Undefined if `field` is no key field. */
  readEvents(query: EventQuery): Promise<EventPage | undefined>;
  /** Sorted by type. Includes types that no pattern reads. Survives a restart. Is called at each `explain`. */
  seenTypes(): Promise<SeenType[]>;
  /** Those of all types if `types` is undefined. */
  keptEvents(types?: readonly string[]): Promise<KeptEvents>;
}
