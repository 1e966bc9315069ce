/** What moves patterns: events, retractions and the clock. */
import type { EventRef, IdentifiedEvent } from "../../../runtime/events.ts";
import type { PublishOutcome } from "../../../runtime/output.ts";

/** The JSON text of `{ score, reasons, incomplete }`. Undefined stands for 0, with no reason and nothing incomplete. */
export type ScoreText = string | undefined;

export interface PublishOptions {
  /** The size of the request that carried the events. */
  readonly bytes: number;
  readonly returnDeltas: boolean;
  /** Decides only what is returned. A score is stored with its event in any case. */
  readonly returnScores?: boolean;
  /** Bytes of which `JSON.parse` makes exactly the array of events, if there are such. Saves writing it again. */
  readonly json?: Buffer | undefined;
}

export interface Published extends PublishOutcome {
  /** If asked for: each is the JSON text of `{ pattern, diff, match }`. Those of shadow patterns are left out. */
  readonly deltas?: readonly string[];
  readonly truncated?: readonly (EventRef & { readonly pattern: string })[];
  /** If asked for: `scores[i]` is that of `events[i]`. A duplicate has the score that its first arrival got. */
  readonly scores?: readonly ScoreText[];
}

export interface ScoredEvent {
  readonly event: IdentifiedEvent;
  readonly score: ScoreText;
}

export interface EventMethods {
  /** All or nothing. `events` are in time order. */
  publish(events: readonly IdentifiedEvent[], options: PublishOptions): Promise<Published>;
  retract(event: EventRef): Promise<{ retracted: number; late: number }>;
  moveClock(ts: number, patterns?: readonly string[]): Promise<Record<string, number>>;
  /** The event as it first arrived, with its score then. Undefined unless its id is remembered. */
  findEvent(event: EventRef): Promise<ScoredEvent | undefined>;
}
