/** The few ways in which a node waits. */
import { setTimeout as delay } from "node:timers/promises";
import pRetry from "p-retry";
import { Semaphore } from "../../capacity/semaphore.ts";

/** Ends early, and quietly, if the signal fires. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return delay(ms, undefined, { signal }).catch(() => undefined);
}

/** Runs `step` again and again until the signal fires, with a pause after each run. */
export async function repeat(
  step: () => Promise<unknown>,
  options: { everyMs: number; signal: AbortSignal; onError: (error: unknown) => void },
): Promise<void> {
  while (!options.signal.aborted) {
    await step().catch((error: unknown) => options.signal.aborted || options.onError(error));
    await pause(options.everyMs, options.signal);
  }
}

/** Lets callers share runs of `ask`. Each gets the answer of a run that began after its call, so never a stale one. */
export function shared<T>(ask: () => Promise<T>): () => Promise<T> {
  const lock = new Semaphore(1);
  let next: Promise<T> | undefined;
  return () => {
    next ??= lock.run(1, () => {
      next = undefined;
      return ask();
    });
    return next;
  };
}

/** Callers that each wait for a condition, which is tested again whenever `changed` is called. */
export class Waiters {
  private readonly waiting = new Set<() => void>();

  changed(): void {
    for (const look of this.waiting) look();
  }

  /** Resolves to false if the condition did not come to hold in time. */
  until(holds: () => boolean, ms: number): Promise<boolean> {
    if (holds()) return Promise.resolve(true);
    return new Promise((resolve) => {
      const end = (held: boolean): void => {
        clearTimeout(timer);
        this.waiting.delete(look);
        resolve(held);
      };
      const look = (): void => {
        if (holds()) end(true);
      };
      const timer = setTimeout(end, ms, false).unref();
      this.waiting.add(look);
    });
  }
}

/** Runs `step` until it succeeds, with longer and longer pauses. Rejects only once the signal has fired. */
export function retry<T>(
  step: () => Promise<T>,
  { signal, onError }: { signal: AbortSignal; onError: (error: unknown) => void },
): Promise<T> {
  // p-retry gives up on a TypeError, so it is never shown the error itself.
  const attempt = (): Promise<T> =>
    step().catch((cause: unknown) => {
      if (!signal.aborted) onError(cause);
      throw new Error("The attempt failed.", { cause });
    });
  return pRetry(attempt, { retries: Number.POSITIVE_INFINITY, minTimeout: 50, maxTimeout: 1000, signal });
}
