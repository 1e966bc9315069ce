/** What a runtime is given, and what it tells whoever drives it. */
import type { Detail, Listener } from "../engine/engine.ts";
import type { Event, Row } from "../engine/query.ts";
import type { EventRef, IdentifiedEvent } from "./events.ts";
import type { RunningPattern } from "./running.ts";
import type { Exclusion, SavedAlert } from "./saved-state.ts";
import type { TableSource } from "./tables/index.ts";

export interface Kept {
  readonly event: IdentifiedEvent;
  /** Counts the events given to `Output.kept`. */
  readonly arrival: number;
  readonly exclusion?: Exclusion | undefined;
}

/**
 * Why a pattern did not read an event. `forgotten`: it is late because an earlier version may have read it. `unread`: it
 * repeats an event that arrived before the pattern began.
 */
export type Miss = "late" | "forgotten" | "unread";

export interface Reason {
  readonly pattern: string;
  readonly version: number;
  readonly score: number;
  readonly match: Row;
}

export interface Score {
  readonly score: number;
  readonly reasons: readonly Reason[];
  /** The scored patterns for which the event was late or truncated. */
  readonly incomplete: readonly string[];
}

export interface DeltaDetail extends Detail {
  readonly event: IdentifiedEvent;
}

/** Called during a change, so it must not change the runtime. */
export interface Output {
  delta(pattern: RunningPattern, match: Row, diff: number, detail?: DeltaDetail): void;
  truncated(pattern: RunningPattern, event: EventRef): void;
  /** For an event with a reason, or an incomplete answer. It has no arrival if it was late for all, and is not kept. */
  scored?(event: IdentifiedEvent, arrival: number | undefined, score: Score): void;

  /** These three, with the `state()` of the runtime and of each pattern, are all that `Runtime.restore` needs. */
  kept?(events: readonly IdentifiedEvent[], firstArrival: number): void;
  excluded?(arrival: number, exclusion: Exclusion): void;
  alert?(pattern: RunningPattern, alert: SavedAlert): void;

  duplicate?(event: IdentifiedEvent, firstArrival: number): void;
  missed?(pattern: RunningPattern, event: IdentifiedEvent, miss: Miss): void;
}

export interface EventArchive {
  read(arrival: number): IdentifiedEvent;
}

export interface RuntimeOptions {
  readonly tables?: TableSource;
  /** Has the events that the runtime has let go of: see `Runtime.archived`. */
  readonly archive?: EventArchive;
  /** Whether deltas come with their detail, and every key field gets an index for `eventsWith`. */
  readonly details?: boolean;
  /** Whether `Output.scored` is called. */
  readonly scores?: boolean;
  /** Patterns that are paused or in pull mode push too. In pull mode `suppress` then holds nothing back. */
  readonly pushAll?: boolean;
  /** Hears of a pattern's deltas in place of the output. They are then not counted, which makes a match cheaper. */
  readonly listenerOf?: (name: string) => Pick<Listener, "onDelta" | "onTruncated">;
  /** Where no pattern will ever start warm: an event for which it is false is not indexed, and is kept only for its id. */
  readonly isWanted?: (event: Event) => boolean;
}

export interface PublishOutcome {
  readonly accepted: number;
  readonly duplicates: number;
  readonly late: number;
  /** Those that need the patterns: unread types, missing fields, text for numbers, lateness. */
  readonly warnings: readonly string[];
}
