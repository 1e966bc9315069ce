/** A pattern over one uploaded file, in slices. Touches no registered pattern, and keeps nothing once it has answered. */
import type { CompiledPattern } from "../../patterns/compiled.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import { finishInSlices } from "../capacity/slices.ts";
import { countedIds, decodeBody, decodeText, type IngestLimits, parseJson, prepareEvents } from "../ingest/index.ts";
import { refusal } from "../ingest/messages.ts";
import type { Labels } from "../ingest/records.ts";
import { Backtest, type Delta, type Totals } from "./backtest.ts";
import { readClock, withoutFutureLimit } from "./clock.ts";
import type { BacktestQuery, BacktestResult } from "./schemas.ts";
import { Timeline } from "./timeline.ts";

export { backtestQuerySchema, backtestResultSchema } from "./schemas.ts";

export interface BacktestRequest extends Labels {
  readonly body: Buffer;
  readonly query: BacktestQuery;
}

export interface BacktestContext {
  readonly limits: IngestLimits & { readonly maxHeldEvents: number };
  readonly compile: (definition: unknown) => CompiledPattern;
  readonly signal: AbortSignal;
}

interface Upload {
  readonly pattern: string | undefined;
  readonly file: Buffer;
  readonly labels: Labels;
}

const draftName = "draft";
const usage = "Send a form with the parts pattern and events, or the file as the body and ?pattern=JSON.";

async function uploadOf({ body, contentType = "", contentEncoding, query }: BacktestRequest): Promise<Upload> {
  if (!/^multipart\/form-data/i.test(contentType)) {
    return { pattern: query.pattern, file: body, labels: { contentType, contentEncoding } };
  }
  const form = await new Response(body, { headers: { "content-type": contentType } }).formData().catch(() => {
    throw refusal("invalid_request", "", `The form is damaged, compressed or cut short. ${usage}`);
  });
  async function part(name: string): Promise<Buffer | undefined> {
    const [value, another] = form.getAll(name);
    if (another !== undefined) throw refusal("invalid_request", "", `The form has two parts named ${name}. ${usage}`);
    if (value === undefined) return undefined;
    return typeof value === "string" ? Buffer.from(value) : Buffer.from(await value.arrayBuffer());
  }
  const [pattern, file] = [await part("pattern"), await part("events")];
  if (!file) throw refusal("invalid_request", "", `The events are missing. ${usage}`);
  return { pattern: pattern ? decodeText(pattern) : query.pattern, file, labels: {} };
}

export async function backtest(
  request: BacktestRequest,
  { limits, compile, signal }: BacktestContext,
): Promise<BacktestResult> {
  const { query } = request;
  const { pattern, file, labels } = await uploadOf(request);
  if (pattern === undefined) throw refusal("invalid_request", "", `The pattern is missing. ${usage}`);
  const compiled = compile(parseJson(pattern));
  const clock = readClock(query.clock, query);
  const decoded = await decodeBody(file, labels, query, limits);
  const { events, warnings } = await prepareEvents(
    decoded,
    query,
    withoutFutureLimit(limits),
    Date.now(),
    countedIds(),
  );

  const timeline = new Timeline(events[0]?.ts, events.at(-1)?.ts);
  const rows: BacktestResult["rows"] = [];
  let room = limits.maxBodyBytes;
  let more = false;
  const delta = ({ match, diff, ts }: Delta): void => {
    timeline.add(ts, "matches", diff);
    more ||= rows.length >= query.limit || room < 0;
    if (more) return;
    rows.push({ ts, diff, match });
    room -= JSON.stringify(match).length;
  };
  const run = new Backtest(new Map([[draftName, compiled]]), {
    delta,
    event: ({ ts }) => timeline.add(ts, "events", 1),
  });

  function* work(): Pausable<Totals> {
    for (const _ of run.read(events)) {
      limits.checkpoint?.();
      if (run.held > limits.maxHeldEvents) {
        const message = `The pattern holds more than maxEventsHeld (${limits.maxHeldEvents}). Shorten its window or the file.`;
        throw refusal("too_many_events_held", "", message, 413);
      }
      yield;
    }
    return yield* run.end(clock);
  }
  const { patterns, ...totals } = await finishInSlices(work(), signal);
  const { matches = 0, truncated = 0, funnel = [], fieldsNeverSeen = [] } = patterns.get(draftName) ?? {};
  const own = { matches, truncated, funnel: [...funnel], fieldsNeverSeen: [...fieldsNeverSeen] };
  return { ...totals, ...own, rows, more, timeline, warnings: [...warnings, ...totals.warnings] };
}
