import { Problem } from "../errors/problem.ts";
import { defaultIngestLimits, type EventOptions, type IngestLimits, readTime } from "../ingest/index.ts";
import { refusal } from "../ingest/messages.ts";

/** A backtest has no other events to make late, so its times may lie in the future. */
export function withoutFutureLimit(limits: IngestLimits = defaultIngestLimits): IngestLimits {
  return { ...limits, maxFutureMs: Number.POSITIVE_INFINITY };
}

/** The `clock` option: how far time moves on after the last event. */
export function readClock(clock: string | undefined, { timeZone, timeUnit }: EventOptions): number {
  if (clock === undefined) return Number.NEGATIVE_INFINITY;
  if (clock === "end") return Number.POSITIVE_INFINITY;
  try {
    return readTime(clock, { timeZone, timeUnit }, withoutFutureLimit());
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    throw refusal("invalid_time", "/clock", 'The clock is "end", or a time such as 2026-03-01T10:15:00Z.');
  }
}
