/** What one node needs to know. `config/` reads these from flags, variables and the file. */
import type { MemoryLimits } from "../../capacity/memory.ts";

export interface StandaloneSettings extends MemoryLimits {
  readonly dataDir: string;
  /** Deltas older than this are dropped. */
  readonly deltaRetentionMs: number;
  /** Past this, over all patterns, the pattern with the most loses its oldest deltas. */
  readonly deltaRetentionBytes: number;
  /** How long the wall clock passes no deadline after an outage. */
  readonly catchUpMs: number;
  readonly maxPatterns: number;
  /** The kept events of one pattern's types. */
  readonly maxEventsHeld: number;
  /** Bytes of requests that wait to be committed. A request that finds nothing waiting is always let in. */
  readonly maxPendingBytes: number;
  /** Bytes of the deltas of one request, which must all wait in memory for one commit. */
  readonly maxDeltaBytes: number;
  /** The memory of all tables, with the old rows that kept events still see. */
  readonly maxTableBytes: number;
}
