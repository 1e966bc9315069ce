import { Command } from "commander";
import type { Timing } from "./job.ts";

export interface Options {
  /** Whether the command line's filter lets a measurement of this name run. */
  selects(name: string): boolean;
  /** The time that rates and ratios are based on. */
  secondsOf(timing: Timing): number;
  readonly profile: boolean;
  readonly docs: boolean;
}

export function readOptions(script: string, description: string): Options {
  const command = new Command(`npm run ${script} --`)
    .description(description)
    .argument("[words...]", "run only the measurements whose names have all these words, such as: Q4 random push")
    .option("--cpu", "base rates on CPU time, which a busy machine disturbs less than wall time")
    .option("--profile", "write a CPU profile of each thetawatch process to .cache/bench/")
    .option("--docs", "write the tables and charts into docs/")
    .parse();
  const { cpu = false, profile = false, docs = false } = command.opts<Record<string, boolean | undefined>>();
  const wordsOf = (text: string): string[] => text.toLowerCase().match(/[^\s,]+/g) ?? [];
  const words = command.args.flatMap(wordsOf);
  if (docs && (words.length > 0 || cpu || profile)) command.error("error: --docs needs a plain run of everything");
  return {
    selects: (name) => words.every((word) => wordsOf(name).includes(word)),
    secondsOf: (timing) => (cpu ? timing.cpuSeconds : timing.seconds),
    profile,
    docs,
  };
}
