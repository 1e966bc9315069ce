/** Recovery without a process, so that it can be tried at hundreds of points and a failure can be shrunk. */
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { compilePattern } from "../../../patterns/compile.ts";
import { runs } from "../../../patterns/testing/runs.ts";
import { finish } from "../../../runtime/pausable.ts";
import { Runtime } from "../../../runtime/runtime.ts";
import { MemoryGauge } from "../../capacity/memory.ts";
import { temporaryFolder } from "../../testing/process.ts";
import { recover } from "./recover.ts";
import { Writes } from "./store/record.ts";
import { Store } from "./store/store.ts";
import { silent, standaloneDefaults } from "./testing/backend.ts";
import { scenarios } from "./testing/scenarios.ts";

/** `catalog` is the working state, or for a bare runtime that runtime. */
function* apply(action, runtime, catalog) {
  if (action.op === "insert") return yield* runtime.publish([action.event], Date.now());
  if (action.op === "retract") return runtime.retract(action);
  if (action.op === "advance") return yield* runtime.moveClock(action.ts);
  if (action.op === "delete") catalog.delete(action.name);
  else yield* catalog.put(action.name, compilePattern(action.pattern), { warm: action.warm, now: Date.now() }, null);
}

function observe(runtime) {
  return [...runtime.patterns.values()].map((pattern) => {
    const { busyMs, held, ...stats } = pattern.stats();
    const snapshot = pattern.snapshot();
    const matches = [...snapshot.matches()].flatMap((row) => (row ? JSON.stringify(row) : []));
    snapshot.close();
    return { name: pattern.name, version: pattern.version, stats, matches: matches.sort() };
  });
}

test("a runtime that is swept and recovered at random points goes on as one that never was", async () => {
  const dataDir = temporaryFolder();
  const store = await Store.open(dataDir);
  onTestFinished(() => store.close());
  const context = {
    store,
    settings: { ...standaloneDefaults, dataDir },
    memory: new MemoryGauge({ maxHeapPercent: 100 }),
    logger: silent,
  };
  const reopen = () => recover(context, new AbortController().signal);
  const pause = fc.constantFrom("none", "none", "none", "none", "none", "none", "commit", "restart", "sweep");
  let deltaCount = 0;

  const property = fc.asyncProperty(scenarios(80), fc.infiniteStream(fc.noBias(pause)), async (actions, pauses) => {
    const emptying = new Writes();
    for (const key of store.keys({ start: "a", end: "~" })) emptying.remove(key);
    await store.commit(emptying);
    let working = await reopen();
    let expected = [];
    const steady = new Runtime(
      {
        delta: ({ name }, match, diff) => expected.push(JSON.stringify({ pattern: name, diff, match })),
        truncated() {},
      },
      { details: true },
    );

    for (const action of actions) {
      expected = [];
      const work = working.begin(() => apply(action, working.runtime, working));
      const returned = working.recorder.expect(1, { bytes: 0, returnDeltas: true });
      expect(finish(work)).toEqual(finish(apply(action, steady, steady)));
      expect(returned.deltas.sort()).toEqual(expected.sort());
      deltaCount += expected.length;

      const { value: next } = pauses.next();
      if (next === "none") continue;
      // A span is rewritten only when a second sweep finds it as the first did.
      for (const trimming of next === "sweep" ? ["size", "all", "all"] : ["size"]) {
        const { writes } = working.close(trimming);
        if (writes.size > 0) await store.commit(writes);
        working.store.endCommit();
      }
      if (next === "commit") continue;
      working = await reopen();
      expect(observe(working.runtime)).toEqual(observe(steady));
    }
  });
  await fc.assert(property, runs(40));
  expect(deltaCount).toBeGreaterThan(100);
});
