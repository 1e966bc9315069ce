/** The metrics that are read from the backend at each scrape, so that what is deleted leaves no series behind. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { Counter, Gauge, Registry } from "prom-client";
import type { PatternStats } from "../../../runtime/stats.ts";
import type { Backend, MeasuredPattern } from "../../backends/backend.ts";
import { ifRefused } from "../failures.ts";

export interface PatternCursor {
  readonly pattern: string;
  /** Undefined if the reader does not know where it is. */
  readonly cursor: string | undefined;
  /** Deltas before the cursor that are not delivered yet. */
  readonly inFlight?: number | undefined;
}

type Sample = readonly [labels: Readonly<Record<string, string>>, value: number];
export type Series = readonly [name: string, help: string, samples: readonly Sample[]];
type StatsSeries = readonly [name: string, help: string, valueOf: (stats: PatternStats) => number | null];

const seconds = (ms: number | null): number | null => (ms === null ? null : ms / 1000);

const statsSeries: readonly StatsSeries[] = [
  ["events_total", "Events of the pattern's types, late ones included.", (stats) => stats.totals.events],
  ["late_events_total", "Events that the pattern ignored as late.", (stats) => stats.totals.late],
  ["matches_total", "Matches pushed.", (stats) => stats.totals.matches],
  ["withdrawals_total", "Matches withdrawn.", (stats) => stats.totals.withdrawn],
  ["truncations_total", "Changes whose enumeration stopped early.", (stats) => stats.totals.truncated],
  ["busy_seconds_total", "Time spent on the pattern.", (stats) => seconds(stats.busyMs)],
  ["events_held", "Events of the pattern's types that are kept.", (stats) => stats.held],
  ["events_kept", "Events of the pattern's types that are in memory.", (stats) => stats.kept ?? null],
  ["clock_seconds", "The pattern's clock, as Unix time.", (stats) => seconds(stats.clock)],
  ["last_match_seconds", "The time of the pattern's last match, as Unix time.", (stats) => seconds(stats.lastMatchTs)],
];

export const single = (name: string, help: string, value: number): Series => [name, help, [[{}, value]]];

export function* patternSeries(patterns: readonly MeasuredPattern[]): Generator<Series> {
  const versions = patterns.map(({ name, version, compiled }): Sample => {
    return [{ pattern: name, status: compiled.definition.status ?? "live" }, version];
  });
  yield ["pattern_version", "The pattern's version, with its status.", versions];
  for (const [name, help, read] of statsSeries) {
    const samples: Sample[] = [];
    for (const { name: pattern, stats } of patterns) {
      const value = read(stats);
      if (value !== null) samples.push([{ pattern }, value]);
    }
    yield [`pattern_${name}`, help, samples];
  }
}

/** How many readers of this kind each pattern has, and how far the slowest is behind. */
export async function readerSeries(
  kind: string,
  readers: readonly PatternCursor[],
  patterns: readonly MeasuredPattern[],
  backend: Backend,
): Promise<Series[]> {
  const readersOf = new Map<string, PatternCursor[]>(patterns.map(({ name }) => [name, []]));
  for (const reader of readers) readersOf.get(reader.pattern)?.push(reader);
  const counts: Sample[] = [];
  const lags: Sample[] = [];
  for (const { name: pattern, cursor: end } of patterns) {
    const own = readersOf.get(pattern) ?? [];
    const lagAt = new Map([[end, 0]]);
    let most = 0;
    for (const { cursor = end, inFlight = 0 } of own) {
      const lag = lagAt.get(cursor) ?? (await backend.lag(pattern, cursor).catch(ifRefused(0)));
      lagAt.set(cursor, lag);
      most = Math.max(most, lag + inFlight);
    }
    counts.push([{ pattern }, own.length]);
    lags.push([{ pattern }, most]);
  }
  return [
    [`pattern_${kind}s`, `The pattern's ${kind}s on this node.`, counts],
    [`pattern_${kind}_lag`, `Deltas not yet sent to the pattern's slowest ${kind}.`, lags],
  ];
}

export async function backendSeries(backend: Backend): Promise<Series[]> {
  const { usedBytes, limitBytes } = backend.memory();
  const tables = (await backend.tables().catch(ifRefused(undefined)))?.list() ?? [];
  const sources = backend
    .sources()
    .map(({ topic, stuck }): Sample => [{ topic, cause: stuck ?? "" }, stuck === null ? 0 : 1]);
  return [
    single("ready", "1 if the backend can serve requests.", backend.unready === undefined ? 1 : 0),
    single("memory_bytes", "The memory that is compared with the limit.", usedBytes),
    single("memory_limit_bytes", "The memory past which events are refused.", limitBytes),
    ["table_rows", "The rows of the table.", tables.map(({ name, rows }) => [{ table: name }, rows])],
    [
      "table_bytes",
      "About how much memory the table takes, old rows included.",
      tables.map(({ name, bytes, oldBytes }) => [{ table: name }, bytes + oldBytes]),
    ],
    ["source_stuck", "1 while this node cannot read the Kafka source, with the cause.", sources],
  ];
}

/** Each is a counter if its name says so, and else a gauge. Lets other work run after each long one. */
export async function textOf(all: Iterable<Series>): Promise<string> {
  let text = "";
  for (const [name, help, samples] of all) {
    const registry = new Registry();
    const options = {
      name: `thetawatch_${name}`,
      help,
      labelNames: Object.keys(samples[0]?.[0] ?? { none: "" }),
      registers: [registry],
    };
    const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) metric.inc(labels, value);
    text += `${await registry.metrics()}\n`;
    if (samples.length > 100) await nextTurn();
  }
  return text;
}
