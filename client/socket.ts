/** One WebSocket that follows one pattern, or all, from its opening to its end. */
import { type ProblemBody, ThetawatchError, unreachable } from "./error.ts";
import type { Endpoint } from "./http.ts";
import type { Changes, CountedMatch, Delta, Update } from "./types.ts";

/** The server sends `progress` every 15 seconds, so this much silence is a dead connection. */
const longestSilenceMs = 45_000;

/** What a browser's WebSocket and that of `ws` have in common. */
interface Socket {
  send(text: string): void;
  close(): void;
  terminate?(): void;
  addEventListener(type: "open" | "close", listener: () => void): void;
  addEventListener(type: "error", listener: (event: { message?: string }) => void): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
}
type SocketClass = new (url: string) => Socket;

/** A subscription to all patterns gets `cursors` in place of `cursor`. */
interface Positions {
  readonly cursor: string;
  readonly cursors?: Readonly<Record<string, string>>;
}

type Frame<M> =
  | { op: "authenticated" }
  | ({ op: "subscribed"; version: number } & Positions)
  | { op: "snapshot"; matches: CountedMatch<M>[]; done: boolean }
  | ({ op: "deltas"; pattern?: string } & Changes<M>)
  | ({ op: "progress" } & Positions)
  | ({ op: "error"; pattern?: string } & ProblemBody);

export interface Start {
  readonly after?: string | Readonly<Record<string, string>>;
  readonly snapshot?: boolean;
  readonly tag?: string;
}

export interface SocketListener<M> {
  /** `patterns` is given for `*`: those that are followed and have a cursor. */
  onSubscribed(patterns: ReadonlySet<string> | undefined): void;
  /** These patterns have no deltas up to these cursors, besides those that were handed over. */
  onCursors(cursors: Readonly<Record<string, string>>): void;
  /** One of all patterns was deleted, or has lost deltas. The subscription goes on, unless this throws. */
  onLoss(pattern: string, error: ThetawatchError): void;
  /** Returns false to end the connection. */
  onUpdate(update: Update<M>, characters: number): boolean;
}

async function socketClass(): Promise<SocketClass> {
  const native: SocketClass | undefined = Reflect.get(globalThis, "WebSocket");
  return native ?? (await import("ws")).WebSocket;
}

/** Resolves when the listener or the signal ends it, and rejects when anything else does. */
export async function follow<M>(
  endpoint: Endpoint,
  pattern: string,
  start: Start,
  listener: SocketListener<M>,
  signal: AbortSignal,
): Promise<void> {
  const webSocket = await socketClass();
  if (signal.aborted) return;
  const url = new URL("v1/ws", endpoint.base);
  const socket = new webSocket(url.href.replace(/^http/, "ws"));
  const subscribe = JSON.stringify({ op: "subscribe", pattern, ...start });

  return new Promise((resolve, reject) => {
    let ended = false;
    let position = { version: 0, cursor: "" };
    const snapshot: Delta<M>[] = [];
    let snapshotCharacters = 0;
    let silenceTimer: ReturnType<typeof setTimeout> | undefined;

    const end = (error?: unknown): void => {
      if (ended) return;
      ended = true;
      clearTimeout(silenceTimer);
      signal.removeEventListener("abort", stop);
      // A closing handshake with a dead peer would keep a Node process alive.
      if (socket.terminate) socket.terminate();
      else socket.close();
      if (error === undefined) resolve();
      else reject(error);
    };
    const stop = (): void => end();
    const expectWithin = (ms: number): void => {
      clearTimeout(silenceTimer);
      silenceTimer = setTimeout(() => end(unreachable(url, `silent for ${ms} ms`)), ms);
    };
    const deliver = (update: Update<M>, characters: number): void => {
      if (!listener.onUpdate(update, characters)) end();
    };

    const receive = (text: string): void => {
      const frame: Frame<M> = JSON.parse(text);
      switch (frame.op) {
        case "authenticated":
          socket.send(subscribe);
          break;
        case "subscribed":
          position = { version: frame.version, cursor: frame.cursor };
          if (frame.cursors) listener.onCursors(frame.cursors);
          else if (start.after === undefined && !start.snapshot) listener.onCursors({ [pattern]: frame.cursor });
          listener.onSubscribed(frame.cursors && new Set(Object.keys(frame.cursors)));
          break;
        case "snapshot":
          // Half a snapshot cannot be resumed, so none of it is handed over until it is whole.
          for (const { count, match } of frame.matches) snapshot.push({ diff: count, match });
          snapshotCharacters += text.length;
          if (frame.done) {
            deliver(
              { pattern, ...position, deltas: snapshot.splice(0), truncated: [], snapshot: true },
              snapshotCharacters,
            );
          }
          break;
        case "deltas": {
          const { version, cursor, deltas, truncated } = frame;
          const origin = { pattern: frame.pattern ?? pattern, version, ...(frame.shadow && { shadow: true }) };
          deliver({ ...origin, cursor, deltas, truncated, snapshot: false }, text.length);
          break;
        }
        case "progress":
          if (snapshot.length === 0) listener.onCursors(frame.cursors ?? { [pattern]: frame.cursor });
          break;
        case "error":
          if (frame.pattern === undefined || frame.pattern === pattern) end(new ThetawatchError(frame));
          else listener.onLoss(frame.pattern, new ThetawatchError(frame));
      }
    };

    signal.addEventListener("abort", stop);
    expectWithin(endpoint.timeoutMs);
    socket.addEventListener("open", () => {
      socket.send(endpoint.key === undefined ? subscribe : JSON.stringify({ op: "auth", key: endpoint.key }));
    });
    socket.addEventListener("message", ({ data }) => {
      if (ended) return;
      expectWithin(longestSilenceMs);
      try {
        receive(String(data));
      } catch (error) {
        end(error);
      }
    });
    socket.addEventListener("error", ({ message }) => end(unreachable(url, message || "the connection failed")));
    socket.addEventListener("close", () => end(unreachable(url, "the connection closed")));
  });
}
