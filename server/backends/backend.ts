/**
 * All that routes, sockets and webhooks know of where patterns run: on this node, or in a cluster.
 * A method rejects with a `Problem`. A write resolves once it is durable and its deltas can be read, and writes take
 * effect in the order of their calls.
 */
import type { CountedRow } from "../../engine/engine.ts";
import type { CompiledPattern, Plan } from "../../patterns/compiled.ts";
import type { Pattern } from "../../patterns/schema.ts";
import type { EventRef, IdentifiedEvent } from "../../runtime/events.ts";
import type { PublishOutcome } from "../../runtime/output.ts";
import type { PatternStats } from "../../runtime/stats.ts";

export interface PatternInfo {
  readonly name: string;
  readonly version: number;
  readonly definition: Pattern;
  readonly plan: Plan;
  readonly warnings: readonly string[];
  readonly stats: PatternStats;
  readonly cursor: string;
}

export interface PublishOptions {
  /** The size of the request that carried the events. */
  readonly bytes: number;
  readonly returnDeltas: boolean;
  /** Bytes of which `JSON.parse` makes exactly the array of events, if there are such. Saves writing it again. */
  readonly json?: Buffer | undefined;
}

export interface Published extends PublishOutcome {
  /** If asked for: each is the JSON text of `{ pattern, diff, match }`. */
  readonly deltas?: readonly string[];
  readonly truncated?: readonly (EventRef & { readonly pattern: string })[];
}

/** Deltas of one version of a pattern, in order. */
export interface DeltaPage {
  readonly version: number;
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

export interface Backend {
  /** Why requests cannot be served now, or undefined if they can. */
  readonly unready: string | undefined;
  /** Recovers the stored state. The server listens meanwhile, and is not ready. */
  start(): Promise<void>;
  /** Finishes the writes in flight. */
  close(): Promise<void>;

  putPattern(name: string, pattern: CompiledPattern, warm?: boolean): Promise<{ created: boolean; info: PatternInfo }>;
  getPattern(name: string): Promise<PatternInfo>;
  listPatterns(): Promise<PatternInfo[]>;
  deletePattern(name: string): Promise<void>;

  /** All or nothing. `events` are in time order. */
  publish(events: readonly IdentifiedEvent[], options: PublishOptions): Promise<Published>;
  retract(event: EventRef): Promise<{ retracted: number; late: number }>;
  moveClock(ts: number, patterns?: readonly string[]): Promise<Record<string, number>>;

  position(name: string): Promise<Position>;
  /** From the oldest kept if `after` is undefined. `maxBytes` may be passed by one delta. */
  readDeltas(name: string, after: string | undefined, limit: number, maxBytes: number): Promise<DeltaPage>;
  /** The cursor before the newest `count` deltas, or the oldest kept. A truncation counts as one. */
  rewind(name: string, count: number): Promise<string>;
  /** How many deltas lie after the cursor. */
  lag(name: string, cursor: string): Promise<number>;
  /** Returns the function that stops watching. */
  watch(name: string, watcher: Watcher): () => void;
  matches(name: string, signal: AbortSignal): Promise<CurrentMatches>;
  count(name: string, signal: AbortSignal): Promise<number>;

  /** Durable named texts: the cursor of a webhook, the key that the server made. */
  recall(key: string): Promise<string | undefined>;
  remember(key: string, value: string): Promise<void>;
  /** Whether this node should now do a job that needs only one node, such as a pattern's webhook. */
  leads(job: string): boolean;
}
