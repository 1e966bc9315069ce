import { Command, InvalidArgumentError } from "commander";
import type { Timing } from "./job.ts";

export interface Options {
  /** Whether the command line's filter lets a measurement of this name run. */
  selects(name: string): boolean;
  /** The time that rates and ratios are based on. */
  secondsOf(timing: Timing): number;
  /** Ends each round of an engine after this many seconds at the latest. */
  readonly cap: number;
  readonly profile: boolean;
  readonly docs: boolean;
}

type Flags = { cpu?: boolean; cap: number; profile?: boolean; docs?: boolean };

export function positive(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1 to 999999.");
  return Number(text);
}

export function readOptions(script: string, description: string): Options {
  const command = new Command(`npm run ${script} --`)
    .description(description)
    .argument("[words...]", "run only the measurements whose names have all these words, such as: Q4 random push")
    .option("--cpu", "base rates on CPU time, which a busy machine disturbs less than wall time")
    .option("--cap <seconds>", "stop each round of an engine early, and check the count up to there", positive, 30)
    .option("--profile", "write a CPU profile of each thetawatch process to .cache/bench/, and print its top")
    .option("--docs", "write the tables and charts into docs/")
    .parse();
  const { cpu, cap, profile = false, docs = false } = command.opts<Flags>();
  const wordsOf = (text: string): string[] => text.toLowerCase().match(/[^\s,]+/g) ?? [];
  const words = command.args.flatMap(wordsOf);
  if (docs && (words.length > 0 || cpu || profile)) command.error("error: --docs needs a plain run of everything");
  return {
    selects: (name) => words.every((word) => wordsOf(name).includes(word)),
    secondsOf: (timing) => (cpu ? timing.cpuSeconds : timing.seconds),
    cap,
    profile,
    docs,
  };
}
