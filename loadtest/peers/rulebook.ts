/** The rule book in the library and on Esper, with every rule's count checked against the book by hand. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Options } from "../harness/options.ts";
import { scratchFolder } from "../harness/processes.ts";
import { amount, figure, type Report, type TableRow } from "../harness/report.ts";
import { bank, inBatches } from "../rulebook/bank.ts";
import { cached } from "../rulebook/bench/cache.ts";
import { type BookRun, bookRunSchema } from "../rulebook/bench/job.ts";
import { checkCounts, Runs } from "../rulebook/bench/runs.ts";
import { batchSize, scenarioOf } from "../rulebook/bench/scenarios.ts";
import { runJava } from "./launch.ts";
import { type EplStyle, eplOf, eplStyles } from "./rulebook-epl.ts";

const esperRunSchema = bookRunSchema.omit({ parsing: true });
type Run = Omit<BookRun, "parsing">;

function runEsper(style: EplStyle, { scale }: Options): Run {
  const { stream, waves } = scenarioOf("book", scale);
  const rules = waves.flatMap((wave) => wave.rules);
  const events = cached("lines", stream.count, ["bank.ts", "random.ts"], (file) => {
    for (const batch of inBatches(bank({ count: stream.count }), batchSize)) {
      writeFileSync(file, batch.map((event) => `${Object.values(event)}\n`).join(""));
    }
  });
  // Ample, so that collecting does not hold Esper back.
  const heap = `${Math.ceil(2 + 6 * scale)}g`;
  const module = join(scratchFolder, `rulebook-${style}.epl`);
  writeFileSync(module, eplOf(rules, style));
  console.error(`running the rule book, Esper, ${style}`);
  return runJava(esperRunSchema, ["peers.Bank", module, events, ...rules.map(({ name }) => name)], { heap });
}

export function compareRuleBook(report: Report, options: Options): void {
  const styles = eplStyles.filter((style) => options.selects(`rulebook Esper ${style}`));
  if (styles.length === 0) return;
  const runs = new Runs(options);
  const [expected = {}] = runs.answers("book");
  const rateOf = ({ events, matching }: Run): number => events / options.secondsOf(matching);
  const peers = styles.map((style) => {
    const run = runEsper(style, options);
    checkCounts(`Esper, ${style}`, run.counts[0] ?? {}, expected);
    return { engine: `Esper, ${style}`, run };
  });
  const ours = runs.library("book");
  const rows = [{ engine: "thetawatch", run: ours }, ...peers].map(
    ({ engine, run }): TableRow => ({
      engine,
      "events/s": amount(rateOf(run)),
      "bytes an event": figure(run.bytes / run.events),
      "CPU / wall": (run.matching.cpuSeconds / run.matching.seconds).toFixed(1),
      "thetawatch is": run === ours ? "" : `${figure(rateOf(ours) / rateOf(run))}×`,
    }),
  );
  report.table("peers, rule book", rows);
  const best = Math.max(...peers.map(({ run }) => rateOf(run)));
  report.target("rule book: speed over Esper's fastest formulation", rateOf(ours) / best, { atLeast: 3 });
}
