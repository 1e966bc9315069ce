/** What a node of a cluster is told. Loads no Kafka code, so that one node may import it. */
import type { IngestLimits } from "../../ingest/index.ts";
import type { StandaloneSettings } from "../standalone/settings.ts";

/** Those of ingest apply to the records of sources. `maxEventsHeld` counts on one partition. */
export type ClusterLimits = IngestLimits &
  Pick<StandaloneSettings, "maxPatterns" | "maxEventsHeld" | "maxPendingBytes" | "maxHeapPercent"> & {
    readonly maxMemory?: number | undefined;
    readonly maxTableBytes: number;
  };

/** A topic of the user's own, whose values are events in JSON. */
export interface SourceSettings {
  readonly topic: string;
  /** The event options (`type`, `time`, `id`, `timeUnit`, `timeZone`, `timeFormat`), as a request gives them. */
  readonly options?: Readonly<Record<string, string | undefined>>;
  /** Where to begin the first time. Default: `earliest`. */
  readonly from?: "earliest" | "latest";
  /** Shares the topic's partitions among the nodes. By default one node reads them all, and merges them by time. */
  readonly spread?: boolean;
}

export interface ClusterSettings {
  /** Each is `HOST:PORT`. */
  readonly brokers: readonly string[];
  /** Begins the name of each topic and group. */
  readonly name: string;
  /** Read only when the topics are made. */
  readonly partitions: number;
  /** Read only when the topics are made. Default: 3, or the number of brokers if that is lower. */
  readonly replication?: number;
  /** Present, even if empty, to speak TLS to the brokers. The files hold PEM text. */
  readonly tls?: { readonly caFile?: string; readonly certFile?: string; readonly keyFile?: string };
  readonly sasl?: {
    readonly mechanism: "PLAIN" | "SCRAM-SHA-256" | "SCRAM-SHA-512";
    readonly username: string;
    readonly password: string;
  };
  /** Where this node listens for the other nodes: the server's own host, and a port of its own (0 for any). */
  readonly peerHost: string;
  readonly peerPort: number;
  /** `HOST` or `HOST:PORT` by which the others reach that port. Default: `peerHost`, or this machine's address. */
  readonly advertise?: string;
  /** How long a silent node keeps its partitions. Brokers accept 6 s and more by default. */
  readonly sessionTimeoutMs: number;
  /** How long deltas and dead letters are kept. Read only when the topics are made. */
  readonly deltaRetentionMs: number;
  /** How long after an outage the wall clock passes no deadline. */
  readonly catchUpMs: number;
  readonly limits: ClusterLimits;
  readonly sources: readonly SourceSettings[];
}
