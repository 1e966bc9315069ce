/** The tables of `npm run bench`, and the targets that each is held to. */
import { type Cost, writeCostChart } from "../harness/chart.ts";
import { levelSchema, type Pull, pullSchema } from "../harness/job.ts";
import { askWorker, checkCount, type Measurement, measure } from "../harness/measure.ts";
import type { Options } from "../harness/options.ts";
import { amount, figure, megabytes, type Report, type TableRow, whole } from "../harness/report.ts";
import { busyKeys } from "../workloads/busy-key.ts";
import { fraud, fraudWithIds, fraudWithStragglers, manyPatterns } from "../workloads/fraud.ts";
import { workloadNamed } from "../workloads/index.ts";
import { paper } from "../workloads/paper.ts";
import type { Workload } from "../workloads/workload.ts";

type Section = (report: Report, options: Options) => void;

const ours = (workload: Workload, options: Options): Measurement =>
  measure(workload, { contender: "thetawatch" }, options);

const times = ({ seconds, cpuSeconds }: Measurement): TableRow => ({
  "wall s": figure(seconds),
  "CPU s": figure(cpuSeconds),
});

const fraudStreams: Section = (report, options) => {
  const workloads: Workload[] = [fraud, fraudWithStragglers, fraudWithIds, ...manyPatterns];
  const rows = workloads
    .filter(({ name }) => options.selects(name))
    .map((workload) => {
      const result = ours(workload, options);
      const counts = { events: result.extent, matches: whole(result.matches) };
      return { workload: workload.name, ...counts, "events/s": amount(result.eventsPerSecond), ...times(result) };
    });
  report.table("fraud", rows);
};

const besideHand: Section = (report, options) => {
  const cases = [
    { name: "fraud", unit: "events", atLeast: 0.33 },
    { name: "dead ends w=1000", unit: "events" },
    { name: "Q1 random", unit: "matches", atLeast: 0.5 },
    { name: "Q4 random", unit: "matches", atLeast: 0.5 },
  ] as const;
  const rows = cases
    .filter(({ name }) => options.selects(`${name} hand`))
    .map((entry) => {
      const rateOf = (contender: string): number =>
        measure(workloadNamed(entry.name), { contender }, options)[`${entry.unit}PerSecond`];
      const [engine, hand] = [rateOf("thetawatch"), rateOf("by hand")];
      if ("atLeast" in entry) report.target(`${entry.name}: share of the speed by hand`, engine / hand, entry);
      const rates = { thetawatch: amount(engine), "by hand": amount(hand) };
      return { workload: entry.name, unit: `${entry.unit}/s`, ...rates, ratio: figure(engine / hand) };
    });
  report.table("by hand", rows);
};

export function busyKey(report: Report, options: Options, title = "busy key"): void {
  const costs = busyKeys
    .filter(({ name }) => options.selects(`busy ${name}`))
    .map((workload): Cost => {
      const nanoseconds = 1e9 / ours(workload, options).eventsPerSecond;
      return { series: workload.family, w: workload.within ?? 0, nanoseconds };
    });
  const rows = [...new Set(costs.map(({ series }) => series))].map((family) => {
    const byWindow = new Map(costs.filter(({ series }) => series === family).map((cost) => [cost.w, cost.nanoseconds]));
    const [small, large] = [byWindow.get(1_000), byWindow.get(100_000)];
    const atMost = family === "small payments" ? 2.5 : 6;
    if (small && large) report.target(`${family}: cost at w = 100,000 over w = 1,000`, large / small, { atMost });
    const cells = [...byWindow].map(([w, nanoseconds]) => [`w = ${whole(w)}`, figure(nanoseconds)]);
    return { "ns per event": family, ...Object.fromEntries(cells) };
  });
  report.table(title, rows);
  if (options.docs && costs.length === busyKeys.length)
    writeCostChart("performance-window.svg", "thetawatch on one busy key", costs);
}

const levelHeap: Section = (report, options) => {
  const name = "level heap";
  if (!options.selects(name)) return;
  const input = [200_000, 2_000_000];
  const { matches, earlyBytes, lateBytes } = askWorker(levelSchema, { name, task: "level", input }, options);
  checkCount(name, matches, 1);
  report.table(name, [{ "MB after 200,000 events": megabytes(earlyBytes), "MB after 2M": megabytes(lateBytes) }]);
  report.target("heap after 2M events over heap after 200,000", lateBytes / earlyBytes, { atMost: 1.05 });
};

const paperPush: Section = (report, options) => {
  const rows = paper
    .filter(({ name }) => options.selects(`paper ${name} push`))
    .map((workload) => {
      const result = measure(workload, { contender: "thetawatch", heap: true }, options);
      return {
        query: workload.name,
        events: result.extent,
        matches: whole(result.matches),
        ...times(result),
        "matches/s": amount(result.matchesPerSecond),
        "peak MB": megabytes(result.heapBytes),
      };
    });
  report.table("paper, push", rows);
};

export function measurePull(workload: Workload, options: Options, folder?: string): Pull {
  const name = `${workload.name} pull`;
  const result = askWorker(pullSchema, { name, task: "pull", input: workload.name, folder }, options);
  const expected = workload.expected(workload.stream());
  checkCount(`${name}, count()`, result.count, expected);
  if (result.total !== undefined) checkCount(`${name}, matches()`, result.total, expected);
  return result;
}

const paperPull: Section = (report, options) => {
  const rows = paper
    .filter(({ name }) => options.selects(`paper ${name} pull`))
    .map((workload) => {
      const result = measurePull(workload, options);
      return {
        query: workload.name,
        "all inserts, ms": figure(1e3 * options.secondsOf(result.updates)),
        "count(), ms": figure(1e3 * options.secondsOf(result.counting)),
        "matches(), rows/s": amount(result.rowsRead / options.secondsOf(result.reading)),
        "peak MB": megabytes(result.heapBytes),
      };
    });
  report.table("paper, pull", rows);
};

export const sections = [fraudStreams, besideHand, busyKey, levelHeap, paperPush, paperPull];
