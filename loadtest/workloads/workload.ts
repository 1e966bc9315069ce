import type { Event, Row } from "../../engine/query.ts";

export type OnDelta = (match: Row, diff: number) => void;

/** Declared as a method, so that workloads over different events fit in one list. Each is fed only its own stream. */
export type Insert<E> = { insert(event: E): void }["insert"];

/** Patterns, a seeded stream, and the right answer. Every engine is given the same stream. */
export interface Workload<E extends Event = Event> {
  readonly name: string;
  /** Workloads of one family have the same event fields and the same query, apart from its window. */
  readonly family: string;
  readonly patterns: readonly Record<string, unknown>[];
  /** The patterns' `within`, in milliseconds. */
  readonly within?: number;
  /** How many events fill the window before the clock starts. */
  readonly untimed?: number;
  stream(): E[];
  /** The number of matches in a prefix of the stream, worked out without any of the engines. */
  expected(events: readonly E[]): number;
  /** A matcher written for this one query. */
  byHand?(onDelta: OnDelta): Insert<E>;
}

export interface Payment extends Event {
  readonly account: string;
  readonly amount: number;
}

export const startTime = Date.UTC(2024, 0, 1);
