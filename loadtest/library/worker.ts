/** Takes one measurement of the library, and prints it as JSON. Arguments: a task, and its input as JSON. */
import { z } from "zod";
import type { Event } from "../../engine/query.ts";
import { createMatcher } from "../../runtime/index.ts";
import { jobSchema, type Level, type Pull } from "../harness/job.ts";
import { type Contender, runRounds, sink } from "../harness/rounds.ts";
import { liveBytes, Stopwatch, timed } from "../harness/stopwatch.ts";
import { fraudPattern, hourMs } from "../workloads/fraud.ts";
import { workloadNamed } from "../workloads/index.ts";
import { startTime, type Workload } from "../workloads/workload.ts";

const mostRowsRead = 1_000_000;

const thetawatch: Contender = ({ patterns }, onDelta) => {
  const matchers = patterns.map((pattern) => createMatcher(pattern, { onDelta }));
  const [first] = matchers;
  if (first && matchers.length === 1) return { insert: (event) => first.insert(event) };
  return {
    insert(event) {
      for (const matcher of matchers) matcher.insert(event);
    },
  };
};

const byHand: Contender = (workload, onDelta) => {
  if (!workload.byHand) throw new Error(`${workload.name} has no matcher by hand.`);
  return { insert: workload.byHand(onDelta) };
};

function pull(workload: Workload, events: readonly Event[]): Pull {
  const before = liveBytes();
  const matcher = createMatcher({ ...workload.patterns[0], mode: "pull" });
  const updates = timed(() => {
    for (const event of events) matcher.insert(event);
  });
  let heapBytes = liveBytes() - before;
  let count = 0;
  const counting = timed(() => {
    count = matcher.count();
  });
  let rowsRead = 0;
  let total = 0;
  const stopwatch = new Stopwatch();
  for (const row of matcher.matches()) {
    sink.row = row.match;
    total += row.count;
    if (++rowsRead < mostRowsRead && total !== count) continue;
    stopwatch.stop();
    heapBytes = Math.max(heapBytes, liveBytes() - before);
    stopwatch.start();
    if (rowsRead === mostRowsRead) break;
  }
  const reading = stopwatch.stop();
  return { updates, heapBytes, counting, count, reading, rowsRead, ...(rowsRead < mostRowsRead && { total }) };
}

/** After one match at the start, every payment has an account and an id of its own. */
function level([early, late]: [number, number]): Level {
  let matches = 0;
  const before = liveBytes();
  const matcher = createMatcher(fraudPattern(hourMs), { onDelta: (_match, diff) => (matches += diff) });
  sink.running = { insert: (event) => matcher.insert(event) };
  let at = 0;
  function heapAfter(events: number): number {
    for (; at < events; at++) {
      const amount = at % 50 === 2 ? 500 : 5;
      matcher.insert({
        type: "payment",
        id: `p-${at}`,
        ts: startTime + 100 * at,
        account: `a-${Math.max(at, 2)}`,
        amount,
      });
    }
    return liveBytes() - before;
  }
  return { earlyBytes: heapAfter(early), lateBytes: heapAfter(late), matches };
}

const tasks: Record<string, (input: unknown) => unknown> = {
  push(input) {
    const job = jobSchema.parse(input);
    return runRounds(job.contender === "by hand" ? byHand : thetawatch, workloadNamed(job.workload), job);
  },
  pull(input) {
    const workload = workloadNamed(z.string().parse(input));
    const events = workload.stream();
    pull(workload, events.slice(0, events.length / 2));
    return pull(workload, events);
  },
  level: (input) => level(z.tuple([z.number(), z.number()]).parse(input)),
};

const [task = "", input = ""] = process.argv.slice(2);
console.log(JSON.stringify(tasks[task]?.(JSON.parse(input))));
