import type { ThetawatchError } from "./error.ts";

const firstWaitMs = 100;
const longestWaitMs = 5000;

export interface RetryPolicy {
  readonly retryForMs: number;
  readonly onRetry?: (error: ThetawatchError, waitMs: number) => void;
}

/** The waits between the attempts at one thing. They double, with jitter so that clients do not return together. */
export class Backoff {
  private readonly policy: RetryPolicy;
  private readonly signal: AbortSignal | undefined;
  private failures = 0;
  private deadline: number | undefined;

  constructor(policy: RetryPolicy, signal: AbortSignal | undefined) {
    this.policy = policy;
    this.signal = signal;
  }

  /** Throws `error` if the next attempt would start more than `retryForMs` after the first failure. */
  async wait(error: ThetawatchError, atLeastMs = 0): Promise<void> {
    this.signal?.throwIfAborted();
    const ceiling = Math.min(firstWaitMs * 2 ** this.failures++, longestWaitMs);
    const waitMs = Math.round(atLeastMs + (ceiling * (1 + Math.random())) / 2);
    this.deadline ??= performance.now() + this.policy.retryForMs;
    if (performance.now() + waitMs > this.deadline) throw error;
    this.policy.onRetry?.(error, waitMs);
    await sleep(waitMs, this.signal);
    this.signal?.throwIfAborted();
  }
}

/** Ends early on abort. */
function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", finish);
  });
}

/** `Retry-After` is a number of seconds or an HTTP date. */
export function retryAfterMs(header: string | null): number {
  if (header === null) return 0;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Math.max(ms || 0, 0);
}
