/** `npm run bench:peers`: the library beside Esper, Flink CEP, Siddhi and db-ivm, on the same streams. */
import { type Measurement, measure } from "./harness/measure.ts";
import { readOptions } from "./harness/options.ts";
import { compile } from "./harness/processes.ts";
import { amount, figure, megabytes, Report, type TableRow } from "./harness/report.ts";
import { type Comparison, type Engine, paperComparisons, streamComparisons } from "./peers/formulations.ts";
import { launchPeer } from "./peers/launch.ts";
import { compareRuleBook } from "./peers/rulebook.ts";

/** How many times as fast as each engine's fastest formulation thetawatch should be. */
const targets: Record<string, [Engine, number][]> = {
  fraud: [
    ["Esper", 1.5],
    ["Flink CEP", 10],
  ],
  "dead ends w=1000": [["Esper", 30]],
  "dead ends w=10000": [["Esper", 1_000]],
  Q1: [["Esper", 8]],
  Q4: [["Esper", 8]],
};
const otherQueries: [Engine, number][] = [["Esper", 3]];

const options = readOptions("bench:peers", "Measures the library beside its peers. Needs Java 17 and Maven.");
const report = new Report();

function compare({ workload, limit, formulations }: Comparison, unit: "events" | "matches"): TableRow[] {
  const chosen = formulations.filter(({ engine, style }) => options.selects(`${workload.name} ${engine} ${style}`));
  if (chosen.length === 0) return [];
  const heap = unit === "matches";
  // Rates on the paper's queries change along the stream, so they get the time to finish it.
  const run = { limit, heap, capSeconds: heap ? undefined : 3 };
  const ours = measure(workload, { ...run, contender: "thetawatch" }, options);
  const peers = chosen.map((formulation) => {
    const contender = `${formulation.engine}, ${formulation.style}`;
    const launch = launchPeer.bind(undefined, formulation, workload);
    return { ...formulation, contender, result: measure(workload, { ...run, contender, launch }, options) };
  });
  const lead = (peer: Measurement): number => ours[`${unit}PerSecond`] / peer[`${unit}PerSecond`];

  for (const [engine, atLeast] of heap ? (targets[workload.family] ?? otherQueries) : (targets[workload.name] ?? [])) {
    const [best] = peers.filter((peer) => peer.engine === engine).sort((a, b) => lead(a.result) - lead(b.result));
    if (!best) continue;
    report.target(`${workload.name}: speed over ${best.contender}`, lead(best.result), { atLeast });
    if (heap)
      report.target(`${workload.name}: heap over ${engine}`, ours.heapBytes / best.result.heapBytes, { atMost: 1 });
  }

  const all = [{ contender: "thetawatch", result: ours }, ...peers];
  return all.map(({ contender, result }) => ({
    workload: result === ours ? workload.name : "",
    engine: contender,
    events: result.extent,
    [`${unit}/s`]: amount(result[`${unit}PerSecond`]),
    "CPU / wall": (result.cpuSeconds / result.seconds).toFixed(1),
    ...(heap && { "peak MB": megabytes(result.heapBytes) }),
    "thetawatch is": result === ours ? "" : `${figure(lead(result))}×`,
  }));
}

compile();
compareRuleBook(report, options);
report.table(
  "peers, streams",
  streamComparisons.flatMap((comparison) => compare(comparison, "events")),
);
report.table(
  "peers, paper",
  paperComparisons.flatMap((comparison) => compare(comparison, "matches")),
);
report.finish("peer targets", options.docs);
