/** Reading what one pattern found, and learning when there is more. */
import type { CountedRow } from "../../../engine/engine.ts";
import type { EventRef } from "../../../runtime/events.ts";

/** Deltas of one version of a pattern, in order. */
export interface DeltaPage {
  readonly version: number;
  /** True if that version's status was `shadow`, whatever the pattern's status is now. */
  readonly shadow?: boolean;
  /** Each is the JSON text of `{ diff, match }`, written once however many read it. */
  readonly deltas: readonly string[];
  readonly truncated: readonly EventRef[];
  readonly cursor: string;
  readonly more: boolean;
}

export interface Position {
  readonly version: number;
  /** The end of the pattern's deltas. */
  readonly cursor: string;
  readonly clock: number | null;
}

export interface CurrentMatches extends Position {
  /** The matches as of `cursor`, in small batches. Lets other work run between them. */
  readonly batches: AsyncIterable<readonly CountedRow[]>;
}

export interface Watcher {
  /** There may be new deltas to read. */
  onDeltas(): void;
  onDeleted(): void;
}

export interface DeltaMethods {
  position(name: string): Promise<Position>;
  /** From the oldest kept if `after` is undefined. `maxBytes` may be passed by one delta. */
  readDeltas(name: string, after: string | undefined, limit: number, maxBytes: number): Promise<DeltaPage>;
  /** The cursor before the newest `count` deltas, or the oldest kept. A truncation counts as one. */
  rewind(name: string, count: number): Promise<string>;
  /** How many deltas lie after the cursor. */
  lag(name: string, cursor: string): Promise<number>;
  matches(name: string, signal: AbortSignal): Promise<CurrentMatches>;
  count(name: string, signal: AbortSignal): Promise<number>;

  /** These two return the function that stops watching. */
  watch(name: string, watcher: Watcher): () => void;
  /** Calls back once a pattern has been registered, replaced or deleted, on any node. */
  watchPatterns(onChange: () => void): () => void;
}
