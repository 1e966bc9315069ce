import { Command, InvalidArgumentError } from "commander";
import type { Timing } from "./job.ts";

export interface Options {
  /** Whether the command line's filter lets a measurement of this name run. */
  selects(name: string): boolean;
  /** Whether there is a filter at all. */
  readonly filtered: boolean;
  /** What the sizes of the rule book's streams and tables are multiplied by. */
  readonly scale: number;
  /** The time that rates and ratios are based on. */
  secondsOf(timing: Timing): number;
  /** Ends each round of an engine after this many seconds at the latest. */
  readonly cap: number;
  readonly profile: boolean;
  readonly docs: boolean;
}

type Flags = { only?: string[]; scale: number; cpu?: boolean; cap: number; profile?: boolean; docs?: boolean };

export function positive(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1 to 999999.");
  return Number(text);
}

function share(text: string): number {
  if (!(Number(text) >= 0.001 && Number(text) <= 100)) throw new InvalidArgumentError("It must be from 0.001 to 100.");
  return Number(text);
}

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[^\s,]+/g) ?? [];

/** `command` may bring options of its own. */
export function readOptions(script: string, description: string, command = new Command()): Options {
  command
    .name(`npm run ${script} --`)
    .description(description)
    .argument("[words...]", "run only the measurements whose names have all these words, such as: Q4 random push")
    .option("--only <names...>", 'run only the measurements that one of these picks, such as: fraud "Q4 random"')
    .option(
      "--scale <factor>",
      "multiply the rule book's events and keys by this, such as 0.05 for a quick try",
      share,
      1,
    )
    .option("--cpu", "base rates on CPU time, which a busy machine disturbs less than wall time")
    .option("--cap <seconds>", "stop each round of an engine early, and check the count up to there", positive, 30)
    .option("--profile", "write a CPU profile of each thetawatch process to .cache/bench/, and print its top")
    .option("--docs", "write the tables that were measured into docs/, where a page has them")
    .parse();
  const { only = [], scale, cpu, cap, profile = false, docs = false } = command.opts<Flags>();
  const filters = (only.length > 0 ? only : [""]).map((name) => [name, ...command.args].flatMap(wordsOf));
  if (docs && (cpu || profile || scale !== 1))
    command.error("error: --docs cannot go with --cpu, --profile or --scale");
  return {
    selects: (name) => filters.some((words) => words.every((word) => wordsOf(name).includes(word))),
    filtered: only.length + command.args.length > 0,
    secondsOf: (timing) => (cpu ? timing.cpuSeconds : timing.seconds),
    scale,
    cap,
    profile,
    docs,
  };
}
