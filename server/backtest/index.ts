/**
 * The backtest route's work: a pattern over a file or the kept events, in slices, in a runtime of its own. Touches no
 * registered pattern, and keeps nothing once it has answered.
 */
import type { CompiledPattern } from "../../patterns/compiled.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import type { TableSource } from "../../runtime/tables/index.ts";
import type { Backend } from "../backends/backend.ts";
import { checkedEachSlice, finishInSlices } from "../capacity/slices.ts";
import { type IngestLimits, parseJson, previewFile } from "../ingest/index.ts";
import { refusal } from "../ingest/messages.ts";
import { Backtest, type Totals } from "./backtest.ts";
import { readClock } from "./clock.ts";
import { Report } from "./report.ts";
import { type BacktestRequest, partsOf, requireFile, requirePattern } from "./request.ts";
import type { BacktestPreview, BacktestResult } from "./schemas.ts";
import { fileSource, keptSource, type Source } from "./sources.ts";

export { backtestPreviewSchema, backtestQuerySchema, backtestResultSchema } from "./schemas.ts";

export interface BacktestContext {
  readonly limits: IngestLimits & { readonly maxHeldEvents: number };
  readonly backend: Pick<Backend, "getPattern" | "keptEvents" | "tables">;
  readonly compile: (definition: unknown) => CompiledPattern;
  /** Called between slices. It stops the backtest by throwing. */
  readonly checkMemory: () => void;
  readonly signal: AbortSignal;
}

function* match(backtest: Backtest, { batches }: Source, clock: number, maxHeldEvents: number): Pausable<Totals> {
  for (const events of batches) {
    for (const _ of backtest.read(events)) {
      if (backtest.held > maxHeldEvents) {
        const message = `The pattern holds more than maxEventsHeld (${maxHeldEvents}). Shorten its window or the file.`;
        throw refusal("too_many_events_held", "", message, 413);
      }
      yield;
    }
  }
  return yield* backtest.end(clock);
}

async function run(
  report: Report,
  source: Source,
  tables: TableSource,
  clock: number,
  { limits, checkMemory, signal }: BacktestContext,
): Promise<BacktestResult> {
  const backtest = new Backtest(report.patterns, report, { tables, details: true, eventAt: source.eventAt });
  function* work(): Pausable<BacktestResult> {
    const result = yield* report.result(yield* match(backtest, source, clock, limits.maxHeldEvents));
    const { kept, warnings } = source.summary();
    return { ...result, kept, warnings: [...warnings, ...result.warnings] };
  }
  checkMemory();
  return finishInSlices(checkedEachSlice(work(), checkMemory), signal);
}

export async function backtest(request: BacktestRequest, context: BacktestContext): Promise<BacktestResult> {
  const { query } = request;
  const { limits, backend, compile } = context;
  const parts = await partsOf(request);
  const draft = compile(parseJson(requirePattern(parts, query)));
  const clock = readClock(query.clock, query);
  const registered = query.against === undefined ? undefined : await backend.getPattern(query.against);
  const against = registered && { ...registered, compiled: compile(registered.definition) };
  const report = new Report(draft, against, { ...query, maxBytes: limits.maxBodyBytes });

  const types = [...new Set([...draft.types, ...(against?.compiled.types ?? [])])];
  const source =
    query.source === "kept"
      ? keptSource(await backend.keptEvents(types), types, draft)
      : await fileSource(requireFile(parts), query, limits);
  try {
    const tables = (await backend.tables()).freeze();
    return await run(report, source, tables, clock, context).finally(() => tables.close());
  } finally {
    source.close();
  }
}

export async function preview(request: BacktestRequest, limits: IngestLimits): Promise<BacktestPreview> {
  const { bytes, labels } = requireFile(await partsOf(request));
  return previewFile(bytes, labels, request.query, limits);
}
