/** Requests, and the rule for repeating them. */
import { isTransient, type ProblemBody, ThetawatchError, unreachable } from "./error.ts";
import { Backoff, type RetryPolicy, retryAfterMs } from "./retry.ts";

export interface Endpoint extends RetryPolicy {
  /** Ends in a slash. */
  readonly base: URL;
  readonly key: string | undefined;
  readonly timeoutMs: number;
}

export interface Call {
  readonly method: "GET" | "PUT" | "POST" | "DELETE";
  /** The segments after `/v1/`, not yet escaped. */
  readonly path: readonly (string | number)[];
  /** Set if the path does not start with `/v1/`. */
  readonly unversioned?: boolean;
  readonly query?: object;
  readonly headers?: Readonly<Record<string, string>>;
  /** Text is JSON unless `headers` say otherwise. */
  readonly body?: string | Blob | FormData;
  /** Set if applying it twice would do harm. It is then repeated only where it surely was not applied. */
  readonly once?: boolean;
  /** Set if its time grows with the data, so that no timeout fits. */
  readonly long?: boolean;
  /** An error code that means success if an earlier attempt got no answer. */
  readonly doneIf?: string;
  readonly signal: AbortSignal | undefined;
}

/** The server's replies are trusted to have the documented shape. */
export function requestJson<T>(endpoint: Endpoint, call: Call): Promise<T> {
  return request(endpoint, call, async (response): Promise<T> => JSON.parse(await response.text()));
}

/** A connection that breaks during `read` counts as a failed attempt. */
export async function request<T>(endpoint: Endpoint, call: Call, read: (response: Response) => Promise<T>): Promise<T> {
  const url = urlOf(endpoint, call);
  const headers = new Headers(typeof call.body === "string" ? { "content-type": "application/json" } : {});
  for (const [name, value] of Object.entries(call.headers ?? {})) headers.set(name, value);
  if (endpoint.key !== undefined) headers.set("authorization", `Bearer ${endpoint.key}`);
  const backoff = new Backoff(endpoint, call.signal);
  let mayBeApplied = false;

  for (;;) {
    const attempt = startAttempt(call, endpoint.timeoutMs);
    let error: ThetawatchError;
    let atLeastMs = 0;
    try {
      const response = await fetch(url, { method: call.method, headers, body: call.body, signal: attempt.signal });
      if (response.ok) return await read(response);
      error = await refusalOf(response);
      if (mayBeApplied && error.code === call.doneIf) return await read(new Response());
      atLeastMs = retryAfterMs(response.headers.get("retry-after"));
      mayBeApplied ||= response.status >= 500 && !turnedAway.includes(error.code);
    } catch (cause) {
      call.signal?.throwIfAborted();
      if (cause instanceof SyntaxError) throw unexpected(200, `${url.href} did not answer with JSON`);
      const reason = reasonOf(cause);
      error = unreachable(url, reason, cause);
      mayBeApplied ||= !neverConnected.includes(reason);
    } finally {
      attempt.end();
    }
    if (!isTransient(error) || (call.once && mayBeApplied)) throw error;
    await backoff.wait(error, atLeastMs);
  }
}

/** Refusals that come before any work. After another 5xx, from a cluster or a proxy, the outcome is unknown. */
const turnedAway = ["not_ready", "shutting_down", "overloaded", "too_much_pending", "too_many_events_held"];
const neverConnected = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"];

function urlOf({ base }: Endpoint, { path, unversioned, query = {} }: Call): URL {
  // URL parsers fold these away even when escaped, which would send the request to another route.
  const folded = path.find((segment) => segment === "" || segment === "." || segment === "..");
  if (folded !== undefined) throw new TypeError(`"${folded}" cannot be a name, a type or an id in a URL`);
  const url = new URL((unversioned ? "" : "v1/") + path.map(encodeURIComponent).join("/"), base);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, String(value));
  return url;
}

/** `AbortSignal.any` would do, but on Node 20 it leaks for as long as the caller's signal lives. */
function startAttempt({ long, signal }: Call, timeoutMs: number): { signal: AbortSignal | undefined; end(): void } {
  signal?.throwIfAborted();
  if (long) return { signal, end: () => {} };
  const controller = new AbortController();
  const abort = (): void => controller.abort(new Error(`timed out after ${timeoutMs} ms`));
  const timer = setTimeout(abort, timeoutMs);
  signal?.addEventListener("abort", abort);
  return {
    signal: controller.signal,
    end: () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    },
  };
}

async function refusalOf(response: Response): Promise<ThetawatchError> {
  const text = await response.text();
  if (!response.headers.get("content-type")?.startsWith("application/problem+json")) {
    return unexpected(response.status, `${response.url} answered ${response.status} ${response.statusText}`);
  }
  const problem: ProblemBody = JSON.parse(text);
  return new ThetawatchError({ ...problem, status: response.status });
}

function unexpected(status: number, detail: string): ThetawatchError {
  return new ThetawatchError({ status, code: "unexpected_response", detail });
}

/** Node's `fetch` says only "fetch failed", and keeps the system's error as the cause. */
function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error.cause !== undefined) return reasonOf(error.cause);
  return "code" in error && typeof error.code === "string" ? error.code : error.message;
}

/** The values of an NDJSON reply, read no faster than they are taken. */
export async function* requestLines<T>(endpoint: Endpoint, call: Call): AsyncGenerator<T, void> {
  const body = await request(endpoint, call, async (response) => response.body);
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  if (reader === undefined) return;
  let rest = "";
  try {
    for (;;) {
      const { done, value = "\n" } = await reader.read().catch((cause: unknown) => {
        call.signal?.throwIfAborted();
        throw unreachable(endpoint.base, reasonOf(cause), cause);
      });
      const lines = (rest + value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) if (line !== "") yield JSON.parse(line);
      if (done) return;
    }
  } finally {
    // Cancelling a broken stream rejects with the error that is already on its way.
    await reader.cancel().catch(() => {});
  }
}
