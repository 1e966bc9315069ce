import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { type Client, ThetawatchError } from "thetawatch/client";
import { client, connection, refresh, sleep } from "../state/server.ts";
import { isUnavailable } from "./notice.tsx";

interface Outcome<T> {
  readonly value?: T | undefined;
  readonly error?: unknown;
}

export interface Request<T> extends Outcome<T> {
  /** True until the present `inputs` have their answer. Until then `value` is that of the inputs before. */
  readonly loading: boolean;
  reload(): void;
}

interface Options {
  /** Asks again so long after each answer, while the page is visible. */
  readonly everyMs?: number | undefined;
  /** Waits so long before it asks, so that typing does not send a request for each letter. */
  readonly delayMs?: number;
}

/** `previous` is the last answer for the same inputs. */
export type Ask<T> = (client: Client, signal: AbortSignal, previous: T | undefined) => Promise<T>;

/** Something that a view reads from the server. It is asked for anew when an input changes, or the server is back. */
export function useRequest<T>(ask: Ask<T>, inputs: readonly unknown[], { everyMs, delayMs }: Options = {}): Request<T> {
  const outcome = useSignal<Outcome<T> & { readonly inputs?: readonly unknown[] }>({});
  const reloads = useSignal(0);
  const latestAsk = useRef(ask);
  latestAsk.current = ask;
  const online = connection.value === "online";
  const isCurrent = (): boolean => outcome.value.inputs?.every((input, at) => Object.is(input, inputs[at])) ?? false;

  useEffect(() => {
    if (!online) return;
    const leaving = new AbortController();
    const { signal } = leaving;
    const askOnce = async (): Promise<void> => {
      const previous = isCurrent() ? outcome.value.value : undefined;
      const next: Outcome<T> = await latestAsk.current(client.value, signal, previous).then(
        (value) => ({ value }),
        (error: unknown) => ({ value: previous, error }),
      );
      if (signal.aborted) return;
      // The banner or the key form tells of these, once for the whole page.
      if (next.error instanceof ThetawatchError && [0, 401, 503].includes(next.error.status)) await refresh();
      if (!signal.aborted && connection.value === "online") outcome.value = { ...next, inputs };
    };
    const keepAsking = async (): Promise<void> => {
      if (delayMs !== undefined && outcome.value.inputs !== undefined) await sleep(delayMs);
      if (!signal.aborted) await askOnce();
      while (everyMs !== undefined && !signal.aborted && !isUnavailable(outcome.value.error)) {
        await sleep(everyMs);
        if (!signal.aborted && !document.hidden) await askOnce();
      }
    };
    void keepAsking();
    return () => leaving.abort();
  }, [...inputs, online, everyMs, reloads.value]);

  const { value, error } = outcome.value;
  return {
    value,
    error: online && isCurrent() ? error : undefined,
    loading: !isCurrent(),
    reload: () => void reloads.value++,
  };
}

/** Undefined in place of a 404. */
export function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (error instanceof ThetawatchError && error.status === 404) return undefined;
    throw error;
  });
}
