/** Runs one contender on one workload in a process of its own, and accepts its figures only if its counts are right. */
import { join } from "node:path";
import { z } from "zod";
import type { Workload } from "../workloads/workload.ts";
import { type Job, type Round, roundSchema } from "./job.ts";
import type { Options } from "./options.ts";
import { answerOf, scratchFolder } from "./processes.ts";
import { printProfile, profileFlags } from "./profile.ts";
import { whole } from "./report.ts";
import { median } from "./stopwatch.ts";

const heapSamples = 4;

export const roundsSchema = z.array(roundSchema).min(1);

export interface Measurement extends Round {
  readonly eventsPerSecond: number;
  readonly matchesPerSecond: number;
  /** The number of timed events, marked if the cap ended the round early. */
  readonly extent: string;
}

export interface Run {
  readonly contender: string;
  readonly limit?: number;
  readonly capSeconds?: number;
  readonly heap?: boolean;
  /** Where the library's worker is compiled, if it is that of another tree. */
  readonly folder?: string;
  /** Starts the process. The default is the library's own worker. */
  readonly launch?: (job: Job) => Round[];
}

export function checkCount(name: string, found: number, expected: number): void {
  if (found !== expected) throw new Error(`${name} gave ${found} matches, and the right number is ${expected}.`);
}

export interface WorkerRequest {
  readonly name: string;
  readonly task: string;
  readonly input: unknown;
  /** Where the worker is compiled, and its path there. The default is this tree's `library/worker.ts`. */
  readonly folder?: string;
  readonly script?: string;
  readonly nodeFlags?: readonly string[];
}

/** Runs a task in a process of its own. */
export function askWorker<Answer>(schema: z.ZodType<Answer>, request: WorkerRequest, options: Options): Answer {
  console.error(`running ${request.name}`);
  const flags = options.profile ? profileFlags(request.name) : [];
  const worker = join(request.folder ?? scratchFolder, request.script ?? "loadtest/library/worker.js");
  const args = [
    "--expose-gc",
    ...(request.nodeFlags ?? []),
    ...flags,
    worker,
    request.task,
    JSON.stringify(request.input),
  ];
  const answer = answerOf(schema, process.execPath, args);
  if (options.profile) printProfile(request.name);
  return answer;
}

export function measure(workload: Workload, run: Run, options: Options): Measurement {
  const name = `${workload.name}, ${run.contender}`;
  const events = workload.stream().slice(0, run.limit);
  const expected = workload.expected(events);
  const job: Job = {
    workload: workload.name,
    contender: run.contender,
    limit: events.length,
    capSeconds: Math.min(run.capSeconds ?? Infinity, options.cap),
    probeEvery: run.heap ? Math.ceil(expected / heapSamples) : 0,
  };
  const rounds =
    run.launch?.(job) ?? askWorker(roundsSchema, { name, task: "push", input: job, folder: run.folder }, options);
  for (const round of rounds) {
    const whole = round.events === events.length;
    checkCount(name, round.matches, whole ? expected : workload.expected(events.slice(0, round.events)));
  }
  const rate = (round: Round): number => (round.events - (workload.untimed ?? 0)) / options.secondsOf(round);
  const typical = median(rounds, rate);
  return {
    ...typical,
    heapBytes: Math.max(...rounds.map((round) => round.heapBytes)),
    eventsPerSecond: rate(typical),
    matchesPerSecond: typical.matches / options.secondsOf(typical),
    extent: `${whole(typical.events - (workload.untimed ?? 0))}${typical.events < events.length ? " (cap)" : ""}`,
  };
}
