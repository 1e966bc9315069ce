/** The events that a backtest's request names: those of its file, or those that the server keeps. */
import type { Query } from "../../engine/query.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { formatDuration } from "../../patterns/duration.ts";
import { quote } from "../../patterns/errors.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import type { KeptEvents } from "../backends/contract/investigation.ts";
import { countedIds, decodeBody, type EventOptions, type IngestLimits, prepareEvents } from "../ingest/index.ts";
import { withoutFutureLimit } from "./clock.ts";
import type { Upload } from "./request.ts";
import type { BacktestResult } from "./schemas.ts";

export interface Source {
  /** Can be read once. */
  readonly batches: Iterable<readonly IdentifiedEvent[]>;
  /** Gives an event again by its position among all that `batches` gave, so that it need not be kept in memory. */
  readonly eventAt?: ((position: number) => IdentifiedEvent) | undefined;
  /** What it adds to the result, once it has been read. */
  summary(): Pick<BacktestResult, "kept" | "warnings">;
  close(): void;
}

export async function fileSource(
  { bytes, labels }: Upload,
  options: EventOptions,
  limits: IngestLimits,
): Promise<Source> {
  const decoded = await decodeBody(bytes, labels, options, limits);
  const { events, warnings } = await prepareEvents(
    decoded,
    options,
    withoutFutureLimit(limits),
    Date.now(),
    countedIds(),
  );
  return { batches: [events], summary: () => ({ warnings }), close() {} };
}

/** Few enough that reading them from disk and matching them holds up no request for long. */
const keptPerBatch = 64;

interface Reach {
  events: number;
  from: number;
  to: number;
}

/** How far a match reaches. The `within` of an event rule bounds no history. */
function lookBackOf({ steps, within }: Query): number {
  const singles = steps.filter(({ set }) => set === undefined).length;
  return Math.max(singles > 1 ? within : 0, ...steps.map(({ set }) => (set ? (set.reach ?? within) : 0)));
}

function reachWarning(type: string, { events, from, to }: Reach, { query }: CompiledPattern): string[] {
  if (events === 0) {
    return [`The server keeps no ${quote(type)} event. It keeps a type only while a registered pattern reads it.`];
  }
  const window = lookBackOf(query);
  if (!(to - from < window)) return [];
  return [
    `The kept ${quote(type)} events reach back only to ${new Date(from).toISOString()}, but the pattern looks back ` +
      `${Number.isFinite(window) ? formatDuration(window) : "without limit"}. So its counts may be too low, and an absence may hold wrongly.`,
  ];
}

/** In their order of arrival, as the server's own patterns read them. `types` are those of all patterns that run. */
export function keptSource(kept: KeptEvents, types: readonly string[], draft: CompiledPattern): Source {
  const none = { events: 0, from: Number.POSITIVE_INFINITY, to: Number.NEGATIVE_INFINITY };
  const reaches = new Map<string, Reach>(types.map((type) => [type, { ...none }]));
  const arrivals: number[] = [];
  function* batches(): Generator<IdentifiedEvent[]> {
    let batch: IdentifiedEvent[] = [];
    for (const { event, arrival, exclusion } of kept.events) {
      const reach = reaches.get(event.type);
      if (!reach || exclusion?.retracted) continue;
      reach.events++;
      reach.from = Math.min(reach.from, event.ts);
      reach.to = Math.max(reach.to, event.ts);
      arrivals.push(arrival);
      if (batch.push(event) < keptPerBatch) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }
  return {
    batches: batches(),
    eventAt: (position) => kept.read(arrivals[position] ?? Number.NaN),
    summary: () => ({
      kept: [...reaches].map(([type, { events, from }]) => ({ type, events, from: events === 0 ? null : from })),
      warnings: draft.types.flatMap((type) => reachWarning(type, reaches.get(type) ?? none, draft)),
    }),
    close: () => kept.close(),
  };
}
