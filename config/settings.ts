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
  host: { kind: "text", default: "127.0.0.1", about: "The address to listen on. Beyond loopback, callers need a key." },
  port: { kind: "port", default: "8080", about: "The port to listen on; 0 takes a free one." },
  dataDir: { kind: "path", default: "data", about: "The folder that holds patterns, events and deltas." },
  config: { kind: "path", about: "A YAML or JSON file of settings." },
  patterns: { kind: "path", about: "A folder whose NAME.json files are registered at every start." },
  logLevel: { kind: "level", default: "info", about: "trace, debug, info, warn, error, fatal or silent." },
  shutdownTimeout: {
    kind: "delay",
    default: "8s",
    about: "How long SIGTERM waits for clients before it cuts them off.",
  },
  webhooks: { kind: "webhooks", default: "[]", secret: true, about: "URLs to which a pattern's deltas are posted." },
} as const satisfies Record<string, Setting>;

const access = {
  apiKey: { kind: "key", secret: true, about: "One key with every scope." },
  keys: { kind: "keys", default: "[]", secret: true, about: "Keys, each with its scopes." },
  allowedOrigins: { kind: "origins", default: "", about: "Web pages that may call from a browser, or * for any." },
  allowedHosts: { kind: "hosts", default: "", about: "Host names, besides localhost, that are served without a key." },
} as const satisfies Record<string, Setting>;

const limits = {
  maxBodyBytes: { kind: "size", default: "32MB", about: "A request's body, before and after decompression." },
  maxFrameBytes: { kind: "size", default: "32MB", about: "One WebSocket message." },
  maxIncomingBytes: { kind: "size", default: "256MB", about: "All bodies and messages received and not yet answered." },
  maxEventDepth: { kind: "count", default: "64", about: "Nesting of objects and arrays in an event." },
  maxFutureMs: { kind: "duration", default: "1m", about: "How far an event's time may be ahead of the server's." },
  maxPatternBytes: { kind: "size", default: "256KB", about: "A pattern's definition." },
  maxConnections: { kind: "count", default: "10000", about: "Open connections, HTTP and WebSocket together." },
  maxSubscriptions: { kind: "count", default: "100000", about: "Subscriptions, over all connections." },
  maxPulls: { kind: "count", default: "64", about: "Pulls, counts and snapshots that run at once." },
  maxBufferedBytes: { kind: "size", default: "256KB", about: "Unsent bytes past which a WebSocket is sent no more." },
  requestTimeout: { kind: "delay", default: "5m", about: "How long a client may take to send a request." },
  stallTimeout: { kind: "delay", default: "2m", about: "How long a client may neither read nor answer a ping." },
  authTimeout: { kind: "delay", default: "10s", about: "How long a WebSocket may take to send its key." },
  progressInterval: { kind: "delay", default: "15s", about: "How often a quiet subscription is sent its progress." },
} as const satisfies Record<string, Setting>;

const storage = {} as const satisfies Record<string, Setting>;

const cluster = {} as const satisfies Record<string, Setting>;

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
