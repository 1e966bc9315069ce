/**
 * All that routes, sockets and webhooks know of where patterns run: on this node, or in a cluster.
 * A method rejects with a `Problem`. A write resolves once it is durable and its deltas can be read, and writes take
 * effect in the order of their calls.
 */
import type { DeltaMethods } from "./contract/deltas.ts";
import type { EventMethods } from "./contract/events.ts";
import type { InvestigationMethods } from "./contract/investigation.ts";
import type { PatternMethods } from "./contract/patterns.ts";
import type { TableMethods } from "./contract/tables.ts";

export type * from "./contract/deltas.ts";
export type * from "./contract/events.ts";
export type * from "./contract/investigation.ts";
export type * from "./contract/patterns.ts";
export type * from "./contract/tables.ts";

/** A Kafka topic of the user's, from which events are read. */
export interface SourceState {
  readonly topic: string;
  /** Why this node cannot read on, as a sentence for the operator. Null while it can. */
  readonly stuck: string | null;
  /** The wall time at which it became stuck. */
  readonly since: number | null;
}

export interface MemoryUse {
  /** What is compared with the limit. */
  readonly usedBytes: number;
  /** `maxMemory`, or what stands for it while that is unset. */
  readonly limitBytes: number;
}

export interface Backend extends PatternMethods, EventMethods, DeltaMethods, TableMethods, InvestigationMethods {
  /** Why requests cannot be served now, or undefined if they can. */
  readonly unready: string | undefined;
  /** Recovers the stored state. The server listens meanwhile, and is not ready. */
  start(): Promise<void>;
  /** Finishes the writes in flight. */
  close(): Promise<void>;

  /** These two are of this node alone. They answer from memory, also while the backend is not ready. */
  sources(): SourceState[];
  memory(): MemoryUse;
  /** A sender was told to try again later, before its write came here. Deadlines then wait for it: see `catchUp`. */
  noteRefusedWrite(): void;

  /** Durable named texts: the cursor of a webhook, the key that the server made. */
  recall(key: string): Promise<string | undefined>;
  remember(key: string, value: string): Promise<void>;
  /** Whether this node should now do a job that needs only one node, such as a pattern's webhook. */
  leads(job: string): boolean;
}
