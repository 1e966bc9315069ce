/** Times a JavaScript engine in push mode. `Harness.java` does the same for the engines on the JVM. */
import type { Event, Row } from "../../engine/query.ts";
import type { Insert, OnDelta, Workload } from "../workloads/workload.ts";
import type { Job, Round } from "./job.ts";
import { liveBytes, Stopwatch } from "./stopwatch.ts";

const warmUpSeconds = 0.3;
const enoughSeconds = 1.5;
const mostRounds = 9;
const eventsBetweenLooks = 100;

export interface Running {
  readonly insert: Insert<Event>;
  /** For an engine that works in batches: gives the deltas of all that was inserted. */
  readonly flush?: () => void;
}

export type Contender = (workload: Workload, onDelta: OnDelta) => Running;

/** Exported, so that no compiler can prove that a row is unused, or that an engine is dead before its last sample. */
export const sink: { row?: Row; running?: Running; matches: number; probeAt: number; probe: () => void } = {
  row: undefined,
  running: undefined,
  matches: 0,
  probeAt: 0,
  probe: () => {},
};

const never = 2 ** 31 - 1;

function onDelta(match: Row, diff: number): void {
  sink.row = match;
  sink.matches += diff;
  if (sink.matches >= sink.probeAt) sink.probe();
}

function feed(insert: Running["insert"], events: readonly Event[], from: number, to: number): void {
  for (let at = from; at < to; at++) {
    const event = events[at];
    if (event !== undefined) insert(event);
  }
}

function runRound(contender: Contender, workload: Workload, events: readonly Event[], job: Job): Round {
  const stopwatch = new Stopwatch();
  sink.running = undefined;
  const before = job.probeEvery > 0 ? liveBytes() : 0;
  let heapBytes = 0;
  sink.matches = 0;
  sink.probeAt = job.probeEvery || never;
  sink.probe = () => {
    stopwatch.stop();
    heapBytes = Math.max(heapBytes, liveBytes() - before);
    sink.probeAt = sink.matches + job.probeEvery;
    stopwatch.start();
  };
  sink.running = contender(workload, onDelta);
  const { insert, flush } = sink.running;
  let at = workload.untimed ?? 0;
  feed(insert, events, 0, at);
  flush?.();
  const deadline = performance.now() + job.capSeconds * 1e3;
  stopwatch.start();
  do {
    const end = Math.min(at + eventsBetweenLooks, events.length);
    feed(insert, events, at, end);
    at = end;
  } while (at < events.length && performance.now() < deadline);
  flush?.();
  if (job.probeEvery > 0) sink.probe();
  return { events: at, matches: sink.matches, ...stopwatch.stop(), heapBytes };
}

/** Warms up, then runs rounds until they add up to enough time. */
export function runRounds(contender: Contender, workload: Workload, job: Job): Round[] {
  const events = workload.stream().slice(0, job.limit);
  const unprobed = { ...job, probeEvery: 0 };
  const warmUntil = performance.now() + warmUpSeconds * 1e3;
  while (performance.now() < warmUntil) {
    runRound(contender, workload, events, { ...unprobed, capSeconds: warmUpSeconds });
  }
  const rounds: Round[] = [];
  const enoughAt = performance.now() + enoughSeconds * 1e3;
  do rounds.push(runRound(contender, workload, events, rounds.length === 0 ? job : unprobed));
  while (rounds.length < mostRounds && performance.now() < enoughAt);
  return rounds;
}
