/** What a set of running patterns tells whoever drives it. */

import type { Alert } from "../engine/engine.ts";
import type { Row } from "../engine/query.ts";
import type { EventRef, IdentifiedEvent } from "./events.ts";
import type { RunningPattern } from "./running.ts";

/** The exceptions to "a pattern holds each kept event of its types that arrived after it began". */
export interface Exclusion {
  /** Serials of the patterns that do not hold the event: it was late for them, or they applied its retraction. */
  readonly without: readonly number[];
  /** `partly`: one pattern applied a retraction, and for another it was late. `wholly`: the event is forgotten. */
  readonly retracted?: "partly" | "wholly";
}

export interface Kept {
  readonly event: IdentifiedEvent;
  /** Counts the events given to `Output.kept`. */
  readonly arrival: number;
  readonly mark?: Exclusion | undefined;
}

/**
 * Why a pattern did not read an event. `forgotten`: it is late because an earlier version may have read it. `unread`: it
 * repeats an event that arrived before the pattern began.
 */
export type Miss = "late" | "forgotten" | "unread";

/** Called during a change, so it must not change the matchers. */
export interface Output {
  delta(pattern: RunningPattern, match: Row, diff: number): void;
  truncated(pattern: RunningPattern, event: EventRef): void;

  /** These three, with the `state()` of the matchers and of each pattern, are all that `Runtime.restore` needs. */
  kept?(events: readonly IdentifiedEvent[], firstArrival: number): void;
  marked?(arrival: number, mark: Exclusion): void;
  alert?(pattern: RunningPattern, alert: Alert): void;

  duplicate?(event: IdentifiedEvent): void;
  missed?(pattern: RunningPattern, event: IdentifiedEvent, miss: Miss): void;
}

export interface PublishOutcome {
  readonly accepted: number;
  readonly duplicates: number;
  readonly late: number;
  /** Those that need the patterns: unread types, missing fields, text for numbers, lateness. */
  readonly warnings: readonly string[];
}
