/**
 * A pattern's updates, in order and once each, over as many connections as it takes.
 * Keeps the updates that were received and not yet taken. A browser's socket cannot be paused, so past the cap it
 * hangs up and resumes from its cursor once the reader has caught up: the backlog waits in the server's log.
 */
import { isTransient, ThetawatchError } from "./error.ts";
import type { Endpoint } from "./http.ts";
import { Backoff } from "./retry.ts";
import { follow, type SocketListener, type Start } from "./socket.ts";
import type { Abortable, Match, Update } from "./types.ts";
import { Wakeup } from "./wakeup.ts";

const bufferCharacters = 8 << 20;

export interface SubscribeOptions extends Abortable {
  /** A cursor, or `"earliest"`. Without it, only new deltas come. For `"*"`: `"earliest"`, or a cursor by name. */
  readonly after?: string | Readonly<Record<string, string>>;
  /** For `"*"`: only the patterns with this tag. */
  readonly tag?: string;
  /** Starts with one update that holds the current matches. */
  readonly snapshot?: boolean;
  /** Called when the connection is first made, is lost, and is back. */
  readonly onConnection?: (connected: boolean) => void;
}

export interface Subscription<M = Match> extends AsyncIterableIterator<Update<M>> {
  /** Ends the iteration, as leaving the loop or aborting the signal does. */
  close(): void;
}

/** Resolves once the server has the subscription, so that no later delta is missed. */
export async function subscribe<M>(
  endpoint: Endpoint,
  pattern: string,
  { after, snapshot, signal, onConnection }: SubscribeOptions,
): Promise<Subscription<M>> {
  signal?.throwIfAborted();
  const closing = new AbortController();
  const changed = new Wakeup();
  const queue: { update: Update<M>; characters: number }[] = [];
  let buffered = 0;
  let start: Start = { after, snapshot };
  let connected: boolean | undefined;
  let failure: { error: unknown } | undefined;
  let backoff = new Backoff(endpoint, closing.signal);

  const close = (): void => {
    closing.abort();
    signal?.removeEventListener("abort", close);
    queue.length = 0;
    changed.notify();
  };
  const setConnected = (now: boolean): void => {
    if (connected === now) return;
    connected = now;
    changed.notify();
    onConnection?.(now);
  };

  const listener: SocketListener<M> = {
    onSubscribed() {
      // Once it has worked, it is worth waiting for without end.
      backoff = new Backoff({ ...endpoint, retryForMs: Infinity }, closing.signal);
      setConnected(true);
    },
    onCursor(cursor) {
      start = { after: cursor };
    },
    onUpdate(update, characters) {
      queue.push({ update, characters });
      buffered += characters;
      changed.notify();
      return buffered < bufferCharacters;
    },
  };

  const stayConnected = async (): Promise<void> => {
    while (!closing.signal.aborted) {
      try {
        await follow(endpoint, pattern, start, listener, closing.signal);
        while (buffered > bufferCharacters / 2 && !closing.signal.aborted) await changed.wait();
      } catch (error) {
        if (!(error instanceof ThetawatchError && isTransient(error))) throw error;
        if (connected) setConnected(false);
        await backoff.wait(error);
      }
    }
  };

  signal?.addEventListener("abort", close);
  stayConnected().catch((error: unknown) => {
    failure = { error };
    changed.notify();
  });
  /** Whether more can come. Throws the error that ended it, once. */
  const isOpen = (): boolean => {
    if (closing.signal.aborted) return false;
    if (failure === undefined) return true;
    close();
    throw failure.error;
  };
  while (connected === undefined && isOpen()) await changed.wait();
  signal?.throwIfAborted();

  const subscription: Subscription<M> = {
    async next() {
      while (queue.length === 0 && isOpen()) await changed.wait();
      const first = queue.shift();
      if (first === undefined) return { done: true, value: undefined };
      buffered -= first.characters;
      changed.notify();
      return { done: false, value: first.update };
    },
    async return() {
      close();
      return { done: true, value: undefined };
    },
    close,
    [Symbol.asyncIterator]: () => subscription,
  };
  return subscription;
}
