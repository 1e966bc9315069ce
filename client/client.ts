/** One method for each route. */
import type { ThetawatchError } from "./error.ts";
import { type Call, type Endpoint, request, requestJson, requestLines } from "./http.ts";
import type {
  Alert,
  AlertFilter,
  AlertPage,
  AlertQuery,
  EventPage,
  EventQuery,
  ScoredEvent,
  SeenType,
  Source,
} from "./investigation-types.ts";
import { type PublishAllOptions, type PublishOptions, publish, publishAll } from "./publish.ts";
import { type SubscribeOptions, type Subscription, subscribe } from "./subscription.ts";
import type { TableInfo, TableKey, TableOptions, TablePage, TableQuery, TableRow } from "./table-types.ts";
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
  PatternSummary,
  PatternVersion,
  Preview,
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
type BacktestOptions = Limited & {
  readonly clock?: number | string;
  /** A registered pattern to compare with. */
  readonly against?: string;
  /** The field that says whether an event is fraud. */
  readonly label?: string;
};

interface Conditional extends Abortable {
  /** Refuses with status 412 unless the pattern has this version now. Null: unless there is no such pattern. */
  readonly ifVersion?: number | null;
}

export interface Client {
  /** Registers or replaces. `warm` says whether it first reads the events that the server still keeps. */
  putPattern(name: string, pattern: Definition, options?: Conditional & { warm?: boolean }): Promise<PatternInfo>;
  getPattern(name: string, options?: Abortable): Promise<PatternInfo>;
  listPatterns(options?: Abortable): Promise<PatternInfo[]>;
  /** All patterns without their definitions and plans. It is light enough to ask for every second. */
  listSummaries(options?: Abortable): Promise<PatternSummary[]>;
  /** The newest first. To roll back, put an old definition. */
  versions(name: string, options?: Abortable): Promise<PatternVersion[]>;
  deletePattern(name: string, options?: Conditional): Promise<void>;
  explain(pattern: Definition, options?: Abortable): Promise<Explanation>;
  examples(options?: Abortable): Promise<Example[]>;
  /** The server's OpenAPI document. */
  openapi(options?: Abortable): Promise<Record<string, unknown>>;
  /** Runs a pattern over a CSV, NDJSON or JSON file, apart from the registered patterns. */
  backtest<M = Match>(
    pattern: Definition,
    file: FileContents,
    options?: BacktestOptions & FileOptions,
  ): Promise<Backtest<M>>;
  /** The same over the events that the server keeps. */
  backtestKept<M = Match>(pattern: Definition, options?: BacktestOptions): Promise<Backtest<M>>;
  /** Reads a file's first rows. A CSV or NDJSON file may be cut short at the end of a line. */
  preview(file: FileContents, options?: FileOptions & Abortable): Promise<Preview>;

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

  /** Resolves once subscribed. From then on it reconnects and resumes by itself, with no gap and no repeat. The name `"*"` follows all live patterns. */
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

  /** Makes or replaces a table, all at once, from objects, from plain keys or from a file. */
  putTable(
    name: string,
    rows: readonly (object | TableKey)[] | FileContents,
    options?: TableOptions & Abortable,
  ): Promise<TableInfo & { warnings: readonly string[] }>;
  /** One page of its rows. */
  getTable(name: string, options?: TableQuery & Abortable): Promise<TablePage>;
  listTables(options?: Abortable): Promise<TableInfo[]>;
  deleteTable(name: string, options?: Abortable): Promise<void>;
  /** Adds or replaces one row. Without `fields`, it is a bare key. */
  putRow(table: string, key: TableKey, fields?: object, options?: Abortable): Promise<TableRow>;
  getRow(table: string, key: TableKey, options?: Abortable): Promise<TableRow>;
  deleteRow(table: string, key: TableKey, options?: Abortable): Promise<void>;

  /** One page of the alerts of all patterns. */
  alerts(options?: AlertQuery & Abortable): Promise<AlertPage>;
  /** All the alerts that pass the filter, as a CSV file. */
  alertsCsv(options?: AlertFilter & Abortable): Promise<Blob>;
  getAlert(id: string, options?: Abortable): Promise<Alert>;
  /** One page of the kept events of one account, card or address. */
  events(options: EventQuery & Abortable): Promise<EventPage>;
  getEvent(type: string, id: string | number, options?: Abortable): Promise<ScoredEvent>;
  /** The event types that the server has seen, with their fields. */
  types(options?: Abortable): Promise<SeenType[]>;
  /** The Kafka topics that a cluster reads events from. */
  sources(options?: Abortable): Promise<Source[]>;
}

export function createClient(clientOptions: ClientOptions = {}): Client {
  const endpoint = endpointOf(clientOptions);
  const call = <T>(method: Call["method"], path: Call["path"], options: Abortable = {}, json?: object): Promise<T> => {
    const { signal, ...query } = options;
    return requestJson(endpoint, { method, path, query, signal, body: JSON.stringify(json) });
  };
  const remove = (path: Call["path"], doneIf: string, { ifVersion, signal }: Conditional = {}): Promise<void> =>
    request(endpoint, { method: "DELETE", path, headers: conditionOf(ifVersion), doneIf, signal }, async () => {});

  return {
    putPattern: (name, pattern, { ifVersion, signal, ...query } = {}) =>
      requestJson(endpoint, {
        method: "PUT",
        path: ["patterns", name],
        query,
        headers: conditionOf(ifVersion),
        body: JSON.stringify(pattern),
        // A repeat would be refused because of the first attempt's own change.
        once: ifVersion !== undefined,
        signal,
      }),
    getPattern: (name, options) => call("GET", ["patterns", name], options),
    listPatterns: async (options) => (await call<{ patterns: PatternInfo[] }>("GET", ["patterns"], options)).patterns,
    async listSummaries(options) {
      const query = { ...options, view: "summary" };
      return (await call<{ patterns: PatternSummary[] }>("GET", ["patterns"], query)).patterns;
    },
    versions: async (name, options) =>
      (await call<{ versions: PatternVersion[] }>("GET", ["patterns", name, "versions"], options)).versions,
    deletePattern: (name, options) => remove(["patterns", name], "pattern_not_found", options),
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
    backtestKept: (pattern, { signal, ...query } = {}) =>
      requestJson(endpoint, {
        method: "POST",
        path: ["backtest"],
        query: { ...query, source: "kept" },
        body: JSON.stringify(pattern),
        long: true,
        signal,
      }),
    preview: (file, { signal, ...query } = {}) =>
      requestJson(endpoint, {
        method: "POST",
        path: ["backtest"],
        query: { ...query, preview: true },
        body: blobOf(file),
        long: true,
        signal,
      }),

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

    putTable(name, rows, { plain, signal, ...query } = {}) {
      const isFile = typeof rows === "string" || rows instanceof Blob || rows instanceof Uint8Array;
      const body = isFile ? blobOf(rows) : JSON.stringify(rows);
      const headers = isFile && plain ? { "content-type": "text/plain" } : undefined;
      return requestJson(endpoint, { method: "PUT", path: ["tables", name], query, headers, body, long: true, signal });
    },
    getTable: (name, options) => call("GET", ["tables", name], options),
    listTables: async (options) => (await call<{ tables: TableInfo[] }>("GET", ["tables"], options)).tables,
    deleteTable: (name, options) => remove(["tables", name], "table_not_found", options),
    putRow: (table, key, fields, options) => call("PUT", ["tables", table, "rows", String(key)], options, fields),
    getRow: (table, key, options) => call("GET", ["tables", table, "rows", String(key)], options),
    deleteRow: (table, key, options) => remove(["tables", table, "rows", String(key)], "row_not_found", options),

    alerts: (options) => call("GET", ["alerts"], options),
    alertsCsv: ({ signal, ...query } = {}) =>
      request(
        endpoint,
        { method: "GET", path: ["alerts"], query, headers: { accept: "text/csv" }, long: true, signal },
        (response) => response.blob(),
      ),
    getAlert: (id, options) => call("GET", ["alerts", id], options),
    events: (options) => call("GET", ["events"], options),
    getEvent: (type, id, options) => call("GET", ["events", type, id], options),
    types: async (options) => (await call<{ types: SeenType[] }>("GET", ["types"], options)).types,
    sources: async (options) => (await call<{ sources: Source[] }>("GET", ["sources"], options)).sources,
  };
}

function conditionOf(version: Conditional["ifVersion"]): Call["headers"] {
  if (version === undefined) return undefined;
  return version === null ? { "if-none-match": "*" } : { "if-match": `"${version}"` };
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
