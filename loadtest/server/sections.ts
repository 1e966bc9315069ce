/** The tables of `npm run bench:server`, and the targets that each is held to. */
import type { Options } from "../harness/options.ts";
import { amount, figure, type Report, type TableRow, whole } from "../harness/report.ts";
import { median, percentiles } from "../harness/stopwatch.ts";
import { expectedTally, placeOf } from "./feed.ts";
import { type ServerUnderLoad, type Setup, type Span, withServer } from "./measurement.ts";
import { during, flatOut, type Load, onSchedule } from "./pace.ts";
import { CountingSubscribers } from "./subscriber.ts";

type Section = (report: Report, options: Options) => Promise<void>;

const seconds = 4;
const turns = 3;
const latencySeconds = 10;
const fanOutEvents = 500_000;

const batches = { name: "batches", load: { batch: 1_000, inFlight: 8 }, atLeast: 0.25 };
const single = { name: "single", load: { batch: 1, inFlight: 64 }, atLeast: 0.4 };

const topSpeed = ({ sender, span }: ServerUnderLoad, load: Load, seconds: number): Promise<Span> =>
  span(() => flatOut(sender, load, during(seconds)));

const throughputOf = (setup: Setup, options: Options): Promise<Span> =>
  withServer(setup, options, (loaded) => topSpeed(loaded, setup.load, seconds));

const rateOf = (span: Span, options: Options): number => span.events / options.secondsOf(span);

const cells = (span: Span, options: Options): TableRow => ({
  "events/s": amount(rateOf(span, options)),
  "server CPU, µs per event": figure((1e6 * span.cpuSeconds) / span.events),
  "cores busy": (span.cpuSeconds / span.seconds).toFixed(2),
});

/** A machine's speed drifts, so the two servers take turns, and the median of each counts. */
async function inTurns(setup: Setup, options: Options): Promise<{ parseOnly: Span; ours: Span }> {
  const parseOnly: Span[] = [];
  const ours: Span[] = [];
  for (let turn = options.profile ? 1 : turns; turn > 0; turn--) {
    parseOnly.push(await throughputOf({ ...setup, program: "parse only" }, options));
    ours.push(await throughputOf(setup, options));
  }
  const rank = (span: Span): number => rateOf(span, options);
  return { parseOnly: median(parseOnly, rank), ours: median(ours, rank) };
}

const throughput: Section = async (report, options) => {
  const rows: TableRow[] = [];
  for (const { name, load, atLeast } of [batches, single]) {
    const shape = { "events a request": whole(load.batch), "in flight": whole(load.inFlight) };
    if (options.selects(`http ${name}`)) {
      const { parseOnly, ours } = await inTurns({ name: `http ${name}`, load }, options);
      const share = rateOf(ours, options) / rateOf(parseOnly, options);
      rows.push({ server: "parse only, HTTP", ...shape, ...cells(parseOnly, options) });
      rows.push({ server: "thetawatch, HTTP", ...shape, ...cells(ours, options) });
      report.target(`HTTP ${name}: share of the speed of parsing alone`, share, { atLeast });
    }
    if (options.selects(`websocket ${name}`)) {
      const ours = await throughputOf({ name: `websocket ${name}`, load, webSocket: true }, options);
      rows.push({ server: "thetawatch, WebSocket", ...shape, ...cells(ours, options) });
    }
  }
  report.table("server, throughput", rows);
};

const patterns: Section = async (report, options) => {
  const rows: TableRow[] = [];
  const mixes = [
    { readers: 1, unrelated: 0 },
    { readers: 10, unrelated: 0 },
    { readers: 100, unrelated: 0 },
    { readers: 1, unrelated: 99 },
  ];
  for (const mix of mixes) {
    const all = mix.readers + mix.unrelated;
    const name = `patterns n=${all} reading=${mix.readers}`;
    if (!options.selects(name)) continue;
    const span = await throughputOf({ name, load: batches.load, ...mix }, options);
    rows.push({ patterns: whole(all), "that read the type": whole(mix.readers), ...cells(span, options) });
  }
  report.table("server, patterns", rows);
};

/** The clock stops when the last subscriber has the last match. */
async function fanOutTo(
  subscribers: number,
  { server, feed, sender, span }: ServerUnderLoad,
): Promise<Span & { each: number }> {
  const end = feed.taken + fanOutEvents;
  const each = expectedTally(end).count - expectedTally(feed.taken).count;
  const counting = new CountingSubscribers();
  try {
    for (let at = 0; at < subscribers; at++) await counting.join(server.url, "fraud-0");
    const measured = await span(async () => {
      await flatOut(sender, batches.load, () => feed.taken < end);
      await counting.check(each);
    });
    return { ...measured, each };
  } finally {
    counting.close();
  }
}

const fanOut: Section = async (report, options) => {
  const rows: TableRow[] = [];
  for (const subscribers of [1, 100, 1_000]) {
    const name = `fan-out n=${subscribers}`;
    if (!options.selects(name)) continue;
    const span = await withServer({ name, load: batches.load }, options, (loaded) => fanOutTo(subscribers, loaded));
    const delivered = amount((span.each * subscribers) / options.secondsOf(span));
    rows.push({ subscribers: whole(subscribers), "matches delivered/s": delivered, ...cells(span, options) });
  }
  report.table("server, fan-out", rows);
};

/** A match's wait starts when the request with its last event was due, so that a stall counts against all it delays. */
async function waitsAtHalfSpeed(load: Load, loaded: ServerUnderLoad): Promise<{ rate: number; waits: number[] }> {
  const top = await topSpeed(loaded, load, seconds);
  const rate = top.events / top.seconds / 2;
  const interval = (1e3 * load.batch) / rate;
  const [first, start] = [loaded.feed.taken, performance.now() + 100];
  const dueAt = (request: number): number => start + request * interval;
  const waits: number[] = [];
  for (const checker of loaded.checkers) {
    checker.onMatch = ({ big }) => {
      const place = placeOf(big.ts) - first;
      if (place >= 0) waits.push(performance.now() - dueAt(Math.floor(place / load.batch)));
    };
  }
  await onSchedule(
    () => loaded.sender.send(load.batch),
    dueAt,
    (request) => request * interval < 1e3 * latencySeconds,
  );
  return { rate, waits };
}

const latency: Section = async (report, options) => {
  const rows: TableRow[] = [];
  for (const { name, load } of [batches, single]) {
    if (!options.selects(`latency ${name}`)) continue;
    const setup = { name: `latency ${name}`, load };
    const { rate, waits } = await withServer(setup, options, (loaded) => waitsAtHalfSpeed(load, loaded));
    const { p50, p99, max } = percentiles(waits);
    rows.push({
      "events a request": whole(load.batch),
      "events/s": amount(rate),
      matches: whole(waits.length),
      "p50, ms": figure(p50),
      "p99, ms": figure(p99),
      "max, ms": figure(max),
    });
    report.target(`HTTP ${name}: p99 from post to push, ms`, p99, { atMost: 20 });
  }
  report.table("server, latency", rows);
};

export const sections = [throughput, patterns, fanOut, latency];
