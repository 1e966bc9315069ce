/** One method for each route. */
import type { ThetawatchError } from "./error.ts";
import { type Call, type Endpoint, request, requestJson, requestLines } from "./http.ts";
import { type PublishAllOptions, type PublishOptions, publish, publishAll } from "./publish.ts";
import { type SubscribeOptions, type Subscription, subscribe } from "./subscription.ts";
import type {
  Abortable,
  Backtest,
  Changes,
  CountedMatch,
  CurrentMatches,
  Definition,
  Example,
  Explanation,
  FileOptions,
  Match,
  PatternInfo,
  Published,
} from "./types.ts";

export interface ClientOptions {
  /** Default `http://127.0.0.1:8080`. It may have a path, for a server behind a proxy. */
  readonly url?: string | URL;
  readonly key?: string;
  /** How long a request is repeated while the server is away or overloaded. Default 30,000; 0 for one attempt. */
  readonly retryForMs?: number;
  /** How long one attempt may take. Default 60,000. Files and `allMatches` have no limit. */
  readonly timeoutMs?: number;
  /** Called before each wait for another attempt. */
  readonly onRetry?: (error: ThetawatchError, waitMs: number) => void;
}

type FileContents = string | Blob | Uint8Array<ArrayBuffer>;
type Limited = Abortable & { readonly limit?: number };

/** `clock` lets deadlines pass after the last event: up to that time, or all of them for `"end"`. */
type BacktestOptions = FileOptions & Limited & { readonly clock?: number | string };

export interface Client {
  /** Registers or replaces. `warm` says whether it first reads the events that the server still keeps. */
  putPattern(name: string, pattern: Definition, options?: Abortable & { warm?: boolean }): Promise<PatternInfo>;
  getPattern(name: string, options?: Abortable): Promise<PatternInfo>;
  listPatterns(options?: Abortable): Promise<PatternInfo[]>;
  deletePattern(name: string, options?: Abortable): Promise<void>;
  explain(pattern: Definition, options?: Abortable): Promise<Explanation>;
  examples(options?: Abortable): Promise<Example[]>;
  /** The server's OpenAPI document. */
  openapi(options?: Abortable): Promise<Record<string, unknown>>;
  /** Runs a pattern over a CSV, NDJSON or JSON file, apart from the registered patterns. */
  backtest<M = Match>(pattern: Definition, file: FileContents, options?: BacktestOptions): Promise<Backtest<M>>;

  /** Sends one event or an array as one request: all or nothing. Those without an id are sent with a new one. */
  publish(events: object | readonly object[], options?: PublishOptions): Promise<Published>;
  /** Sends any number of events, in order and in batches. Stops at the first batch that is refused. */
  publishAll(events: Iterable<object> | AsyncIterable<object>, options?: PublishAllOptions): Promise<Published>;
  /** Sends a file as one request. It may lack ids, so it is repeated only where it surely was not applied. */
  upload(file: FileContents, options?: FileOptions & Abortable): Promise<Published>;
  retract(type: string, id: string | number, options?: Abortable): Promise<{ retracted: number; late: number }>;
  /** Moves the clocks of all patterns, or of those named, forward. Returns each one's clock. */
  moveClock(
    ts: number | string | Date,
    options?: Abortable & { patterns?: readonly string[] },
  ): Promise<Record<string, number>>;

  /** Resolves once subscribed. From then on it reconnects and resumes by itself, with no gap and no repeat. */
  subscribe<M = Match>(name: string, options?: SubscribeOptions): Promise<Subscription<M>>;
  /** One page of stored deltas; those `after` a cursor, the `last` so many, or else from the oldest kept. */
  deltas<M = Match>(
    name: string,
    options?: Limited & { after?: string; last?: number },
  ): Promise<Changes<M> & { more: boolean }>;
  matches<M = Match>(name: string, options?: Limited): Promise<CurrentMatches<M>>;
  /** Every current match, as one consistent stream. */
  allMatches<M = Match>(name: string, options?: Abortable): AsyncIterable<CountedMatch<M>>;
  count(name: string, options?: Abortable): Promise<number>;
}

export function createClient(clientOptions: ClientOptions = {}): Client {
  const endpoint = endpointOf(clientOptions);
  const call = <T>(method: Call["method"], path: Call["path"], options: Abortable = {}, json?: object): Promise<T> => {
    const { signal, ...query } = options;
    return requestJson(endpoint, { method, path, query, signal, body: JSON.stringify(json) });
  };

  return {
    putPattern: (name, pattern, options) => call("PUT", ["patterns", name], options, pattern),
    getPattern: (name, options) => call("GET", ["patterns", name], options),
    listPatterns: async (options) => (await call<{ patterns: PatternInfo[] }>("GET", ["patterns"], options)).patterns,
    deletePattern: (name, { signal } = {}) =>
      request(
        endpoint,
        { method: "DELETE", path: ["patterns", name], doneIf: "pattern_not_found", signal },
        async () => {},
      ),
    explain: (pattern, options) => call("POST", ["explain"], options, pattern),
    examples: async (options) => (await call<{ examples: Example[] }>("GET", ["examples"], options)).examples,
    openapi: ({ signal } = {}) =>
      requestJson(endpoint, { method: "GET", path: ["openapi.json"], unversioned: true, signal }),
    backtest(pattern, file, { signal, ...query } = {}) {
      const body = new FormData();
      body.set("pattern", JSON.stringify(pattern));
      body.set("events", blobOf(file));
      return requestJson(endpoint, { method: "POST", path: ["backtest"], query, body, long: true, signal });
    },

    publish: (events, options = {}) => publish(endpoint, events, options),
    publishAll: (events, options = {}) => publishAll(endpoint, events, options),
    upload(file, { signal, ...query } = {}) {
      const body = blobOf(file);
      return requestJson(endpoint, { method: "POST", path: ["events"], query, body, once: true, long: true, signal });
    },
    retract: (type, id, options) => call("DELETE", ["events", type, id], options),
    moveClock: async (ts, { patterns, signal } = {}) =>
      (await call<{ clocks: Record<string, number> }>("POST", ["clock"], { signal }, { ts, patterns })).clocks,

    subscribe: (name, options = {}) => subscribe(endpoint, name, options),
    deltas: (name, options) => call("GET", ["patterns", name, "deltas"], options),
    matches: (name, options) => call("GET", ["patterns", name, "matches"], options),
    allMatches: (name, { signal } = {}) =>
      requestLines(endpoint, {
        method: "GET",
        path: ["patterns", name, "matches"],
        headers: { accept: "application/x-ndjson" },
        long: true,
        signal,
      }),
    count: async (name, options) => (await call<{ count: number }>("GET", ["patterns", name, "count"], options)).count,
  };
}

function endpointOf(options: ClientOptions): Endpoint {
  const { url = "http://127.0.0.1:8080", key, retryForMs = 30_000, timeoutMs = 60_000, onRetry } = options;
  const base = /^https?:\/\//i.test(String(url)) && URL.canParse(String(url)) ? new URL(url) : undefined;
  if (base === undefined || base.username !== "" || base.password !== "") {
    throw new TypeError("The url must look like http://127.0.0.1:8080, with no user name or password");
  }
  if (!base.pathname.endsWith("/")) base.pathname += "/";
  // The error that `Headers` would throw repeats the key.
  if (key !== undefined && !/^[ -~]*$/.test(key.trim())) throw new TypeError("The key must be printable ASCII");
  return { base, key: key?.trim() || undefined, retryForMs, timeoutMs, onRetry };
}

/** Without a type, so that the server goes by the contents: Windows calls a CSV file `application/vnd.ms-excel`. */
function blobOf(file: FileContents): Blob {
  return new Blob([file]);
}
