/**
 * Every setting, once. A row gives the file's key (`dataDir`), the flag (`--data-dir`) and the variable
 * (`THETAWATCH_DATA_DIR`). This file loads nothing, so that `--help` is quick.
 */
import type { Kind } from "./kinds.ts";

export interface Setting {
  readonly kind: Kind;
  readonly about: string;
  /** As a user would write it. */
  readonly default?: string;
  /** Has no flag, since other users of the machine can read a command line. */
  readonly secret?: true;
}

const general = {
  host: {
    kind: "text",
    default: "127.0.0.1",
    about: "The address to listen on. On any but loopback, callers need a key.",
  },
  port: { kind: "port", default: "8080", about: "The port to listen on. 0 takes a free one." },
  dataDir: { kind: "path", default: "data", about: "The folder that holds patterns, tables, events and deltas." },
  config: { kind: "path", about: "A YAML or JSON file of settings." },
  patterns: { kind: "path", about: "A folder whose NAME.json files are registered at every start." },
  logLevel: { kind: "level", default: "info", about: "trace, debug, info, warn, error, fatal or silent." },
  shutdownTimeout: {
    kind: "delay",
    default: "8s",
    about: "How long SIGTERM waits for clients before it cuts them off.",
  },
  webhooks: { kind: "webhooks", default: "[]", secret: true, about: "The URLs to which deltas are posted." },
} as const satisfies Record<string, Setting>;

const access = {
  apiKey: { kind: "key", secret: true, about: "One key with every scope." },
  keys: {
    kind: "keys",
    default: "[]",
    secret: true,
    about: "A list of keys, each with its scopes, and with a name if you like.",
  },
  allowedOrigins: { kind: "origins", default: "", about: "Web pages that may call from a browser, or * for any." },
  allowedHosts: { kind: "hosts", default: "", about: "Host names, besides localhost, that are served without a key." },
} as const satisfies Record<string, Setting>;

const limits = {
  maxBodyBytes: {
    kind: "size",
    default: "32MB",
    about: "The largest body of a request, before and after decompression.",
  },
  maxFrameBytes: { kind: "size", default: "32MB", about: "The largest WebSocket message." },
  maxIncomingBytes: {
    kind: "size",
    default: "256MB",
    about: "The total size of the bodies and messages that are not answered yet.",
  },
  maxEventBytes: { kind: "size", default: "1MB", about: "The largest event, or row of a file or a table." },
  maxEventDepth: {
    kind: "depth",
    default: "64",
    about: "How deep objects and arrays may nest in an event. At most 400.",
  },
  maxFuture: { kind: "duration", default: "1m", about: "How far an event's time may be ahead of the server's." },
  maxPatternBytes: { kind: "size", default: "256KB", about: "The largest definition of a pattern." },
  maxExpressionDepth: { kind: "depth", default: "100", about: "How deep an expression may nest. At most 400." },
  maxConnections: { kind: "count", default: "10000", about: "The most open connections, HTTP and WebSocket together." },
  maxSubscriptions: {
    kind: "count",
    default: "100000",
    about: "The most subscriptions in all. One to * counts once for each pattern.",
  },
  maxPulls: {
    kind: "count",
    default: "64",
    about: "The most reads of matches, searches and backtests that run at once.",
  },
  maxBufferedBytes: {
    kind: "size",
    default: "256KB",
    about: "A WebSocket is sent no more while this much waits to be sent to it.",
  },
  requestTimeout: { kind: "delay", default: "5m", about: "How long a client may take to send a request." },
  stallTimeout: {
    kind: "delay",
    default: "2m",
    about: "A client is cut off after this long without reading or answering a ping.",
  },
  authTimeout: { kind: "delay", default: "10s", about: "How long a WebSocket may take to send its key." },
  progressInterval: { kind: "delay", default: "15s", about: "How often a quiet subscription is sent its progress." },
} as const satisfies Record<string, Setting>;

const storage = {
  deltaRetention: { kind: "duration", default: "7d", about: "How long deltas are kept." },
  deltaRetentionBytes: { kind: "size", default: "2GB", about: "The most disk space for the deltas of all patterns." },
  catchUp: {
    kind: "duration",
    default: "30s",
    about: "After a start, a failover or a refused write, deadlines wait this long for senders to catch up.",
  },
  maxPatterns: { kind: "count", default: "1000", about: "The most registered patterns." },
  maxMemory: {
    kind: "size",
    about: "Events are refused past this much memory. Unset: 80% of the container's or the machine's.",
  },
  maxEventsHeld: { kind: "count", about: "The most kept events of one pattern's types. Unset: no limit." },
  maxTableBytes: { kind: "size", default: "512MB", about: "The most memory for all tables together." },
  maxPendingBytes: { kind: "size", default: "64MB", about: "The total size of the requests that wait to be stored." },
  maxDeltaBytes: {
    kind: "size",
    default: "256MB",
    about: "The total size of the deltas of one request. An eighth of it applies with return=deltas.",
  },
  maxHeapPercent: {
    kind: "percent",
    default: "70",
    about: "Events are refused once this percentage of Node's heap is full.",
  },
} as const satisfies Record<string, Setting>;

const cluster = {
  kafka: { kind: "brokers", default: "", about: "Kafka brokers, each HOST:PORT. Makes this a node of a cluster." },
  clusterName: {
    kind: "name",
    default: "thetawatch",
    about: "The start of the name of each topic and consumer group.",
  },
  partitions: { kind: "count", default: "12", about: "How many partitions a new topic gets." },
  replication: {
    kind: "count",
    about: "How many copies a new topic gets. Unset: 3, or one for each broker if there are fewer.",
  },
  peerPort: { kind: "port", default: "0", about: "The port on which other nodes reach this one. 0 takes a free one." },
  advertise: { kind: "text", about: "The HOST or HOST:PORT by which other nodes reach that port." },
  sessionTimeout: { kind: "delay", default: "10s", about: "How long a silent node keeps its partitions." },
  kafkaTls: { kind: "switch", default: "false", about: "Use TLS to reach the brokers." },
  kafkaCa: { kind: "path", about: "A PEM file of the authorities that sign the brokers' certificates. Implies TLS." },
  kafkaCert: { kind: "path", about: "A PEM file of this node's certificate. Implies TLS." },
  kafkaKey: { kind: "path", about: "A PEM file of that certificate's private key. Implies TLS." },
  kafkaSasl: { kind: "mechanism", about: "PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512." },
  kafkaUsername: { kind: "text", about: "The SASL user." },
  kafkaPassword: { kind: "text", secret: true, about: "The SASL password." },
  sources: { kind: "sources", default: "", about: "Your own topics to read events from." },
} as const satisfies Record<string, Setting>;

export const settingGroups: Readonly<Record<string, Readonly<Record<string, Setting>>>> = {
  General: general,
  Access: access,
  Limits: limits,
  Storage: storage,
  Cluster: cluster,
};

export const settings = { ...general, ...access, ...limits, ...storage, ...cluster };

const words = (name: string, joint: string): string => name.replace(/[A-Z]/g, (capital) => joint + capital);

export const flagOf = (name: string): string => `--${words(name, "-").toLowerCase()}`;

export const variableOf = (name: string): string => `THETAWATCH_${words(name, "_").toUpperCase()}`;
