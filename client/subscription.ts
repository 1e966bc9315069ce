/**
 * The updates of one pattern or of all, in order and once each, over as many connections as it takes.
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
  /**
   * For `"*"`: called if a pattern's cursor has expired, so that deltas are lost. It then goes on from the oldest kept.
   * Without this function, the subscription ends with that error.
   */
  readonly onGap?: (pattern: string, error: ThetawatchError) => void;
  /** Called when the connection is first made, is lost, and is back. */
  readonly onConnection?: (connected: boolean) => void;
}

export interface Subscription<M = Match> extends AsyncIterableIterator<Update<M>> {
  /** By pattern, where the updates that were taken so far end. For `"*"`, give it as `after` to go on from there. */
  cursors(): Record<string, string>;
  /** Ends the iteration, as leaving the loop or aborting the signal does. */
  close(): void;
}

/** Resolves once the server has the subscription, so that no later delta is missed. */
export async function subscribe<M>(
  endpoint: Endpoint,
  pattern: string,
  { after, tag, snapshot, signal, onGap, onConnection }: SubscribeOptions,
): Promise<Subscription<M>> {
  signal?.throwIfAborted();
  const closing = new AbortController();
  const changed = new Wakeup();
  const queue: { update: Update<M>; characters: number }[] = [];
  let buffered = 0;
  const ofAll = pattern === "*";
  /** The cursors after all updates that were received, and after those that were taken. */
  const received = new Map<string, string>();
  const taken = new Map<string, string>();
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

  const forget = (name: string): void => {
    received.delete(name);
    taken.delete(name);
  };

  const listener: SocketListener<M> = {
    onSubscribed(patterns) {
      for (const name of received.keys()) if (patterns?.has(name) === false) forget(name);
      // Once it has worked, it is worth waiting for without end.
      backoff = new Backoff({ ...endpoint, retryForMs: Infinity }, closing.signal);
      setConnected(true);
    },
    onCursors(cursors) {
      for (const [name, cursor] of Object.entries(cursors)) {
        if (taken.get(name) === received.get(name)) taken.set(name, cursor);
        received.set(name, cursor);
      }
    },
    onLoss(name, error) {
      if (error.code !== "pattern_deleted") {
        if (onGap === undefined) throw error;
        onGap(name, error);
      }
      forget(name);
    },
    onUpdate(update, characters) {
      received.set(update.pattern, update.cursor);
      queue.push({ update, characters });
      buffered += characters;
      changed.notify();
      return buffered < bufferCharacters;
    },
  };

  const start = (): Start => {
    if (ofAll) return connected === undefined ? { after, tag, snapshot } : { after: Object.fromEntries(received), tag };
    return received.has(pattern) ? { after: received.get(pattern) } : { after, tag, snapshot };
  };

  const stayConnected = async (): Promise<void> => {
    while (!closing.signal.aborted) {
      try {
        await follow(endpoint, pattern, start(), listener, closing.signal);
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
      if (received.has(first.update.pattern)) taken.set(first.update.pattern, first.update.cursor);
      changed.notify();
      return { done: false, value: first.update };
    },
    async return() {
      close();
      return { done: true, value: undefined };
    },
    cursors: () => Object.fromEntries(taken),
    close,
    [Symbol.asyncIterator]: () => subscription,
  };
  return subscription;
}
