/** Runs scenarios in worker.ts, keeps each result for reuse, and checks every rule's count against the book by hand. */
import { readFileSync, writeFileSync } from "node:fs";
import { askWorker, checkCount } from "../../harness/measure.ts";
import type { Options } from "../../harness/options.ts";
import { median } from "../../harness/stopwatch.ts";
import type { MatchCounts } from "../by-hand.ts";
import type { Form } from "../patterns.ts";
import { cached, streamFile } from "./cache.ts";
import { type BookJob, type BookRun, bookRunSchema, countsSchema } from "./job.ts";
import { type ScenarioName, scenarioOf } from "./scenarios.ts";

export const workerScript = "loadtest/rulebook/bench/worker.js";
const answerSources = ["bank.ts", "random.ts", "by-hand.ts", "busy-by-hand.ts", "scans.ts"];
/** The book by hand forgets nothing, and ten million events pass Node's default limit. */
const largeHeap = ["--max-old-space-size=12000"];

export function checkCounts(who: string, found: MatchCounts, expected: MatchCounts): void {
  for (const [rule, matches] of Object.entries(expected)) checkCount(`${who}: ${rule}`, found[rule] ?? 0, matches);
}

export const allMatches = (counts: MatchCounts): number => Object.values(counts).reduce((sum, count) => sum + count, 0);

export type Job = readonly [ScenarioName, BookJob["contender"]];

export class Runs {
  private readonly done = new Map<string, BookRun>();

  constructor(private readonly options: Options) {}

  /** The book by hand, timed now. */
  byHand(scenario: ScenarioName): BookRun {
    return this.run(scenario, "by hand");
  }

  library(scenario: ScenarioName, form: Form = "sequence"): BookRun {
    const expected = this.answers(scenario).at(-1) ?? {};
    const run = this.run(scenario, form);
    checkCounts(`${scenario}, ${form}`, run.counts.at(-1) ?? {}, expected);
    return run;
  }

  /** The machine's speed drifts. So the jobs run in turns, and the median run of each stands for it from now on. */
  runInTurns(jobs: readonly Job[], turns: number): void {
    const rounds = Array.from({ length: turns }, () => jobs.map((job) => this.runAfresh(...job)));
    for (const [at, job] of jobs.entries()) {
      const own = rounds.flatMap((round) => round[at] ?? []);
      this.done.set(
        job.join(", "),
        median(own, (run) => this.rateOf(run)),
      );
    }
  }

  /** The right counts at each checkpoint. */
  answers(scenario: ScenarioName): MatchCounts[] {
    const path = cached("answers", scenarioOf(scenario, this.options.scale), answerSources, (file) =>
      writeFileSync(file, JSON.stringify(this.byHand(scenario).counts)),
    );
    return countsSchema.parse(JSON.parse(readFileSync(path, "utf8")));
  }

  rateOf(run: BookRun): number {
    return run.events / this.options.secondsOf(run.matching);
  }

  rateWithParsing(run: BookRun): number {
    return run.events / (this.options.secondsOf(run.matching) + this.options.secondsOf(run.parsing));
  }

  private run(scenario: ScenarioName, contender: BookJob["contender"]): BookRun {
    const name = `${scenario}, ${contender}`;
    const run = this.done.get(name) ?? this.runAfresh(scenario, contender);
    this.done.set(name, run);
    return run;
  }

  private runAfresh(scenario: ScenarioName, contender: BookJob["contender"]): BookRun {
    const { scale } = this.options;
    const name = `${scenario}, ${contender}`;
    const { stream } = scenarioOf(scenario, scale);
    const input: BookJob = { scenario, scale, file: streamFile(stream), contender };
    const nodeFlags = contender === "by hand" && stream.count > 2e6 ? largeHeap : [];
    const request = { name, task: "book", input, script: workerScript, nodeFlags };
    return askWorker(bookRunSchema, request, this.options);
  }
}
