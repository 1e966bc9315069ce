import { describe, expect, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { Matchers } from "./matchers.ts";
import { finish } from "./work.ts";

const start = 1.7e12;
const minute = 60_000;
const event = (type, id, at, k = id) => ({ type, id, k, ts: start + at });
const unpaid = (wait, more = {}, type = "pay") => ({
  sequence: [
    { as: "o", type: "order" },
    { as: "p", type, absent: true, for: wait },
  ],
  by: "k",
  within: wait,
  select: { o: "o.id" },
  ...more,
});

/** Times count from `start`. With `restarting`, the matchers are rebuilt from their stored form after each call. */
function drive(restarting) {
  const deltas = [];
  const output = { delta: (_, text) => deltas.push(JSON.parse(text)), truncated() {} };
  const stored = (value) => JSON.parse(JSON.stringify(value));
  let matchers = new Matchers(output);
  const run = (work) => {
    const result = finish(work);
    if (!restarting) return result;
    const saved = [...matchers.patterns.values()].map((one) => ({
      compiled: one.compiled,
      state: stored(one.state()),
      alerts: one.alerts(),
    }));
    const kept = stored(matchers.keptBetween(0, matchers.nextArrival));
    matchers = finish(Matchers.restore(output, stored(matchers.state()), saved, kept));
    return result;
  };
  return {
    deltas,
    put(name, pattern, { at = Number.NaN, warm = matchers.patterns.has(name) } = {}) {
      run(matchers.put(name, compilePattern(pattern), { warm, now: start + at }));
      return matchers.get(name).state().warnings;
    },
    publish: (events, at = Number.NaN) => run(matchers.publish(events, start + at)),
    moveClock: (at) => run(matchers.moveClock(start + at)),
    passTime: (at) => run(matchers.passTime(start + at)),
  };
}

const alert = (o) => ({ diff: 1, match: { o } });

describe.each([false, true])("with restarts: %s", (restarting) => {
  test.each([{}, { suppress: "10m" }])("a backlog after an outage alerts only for what is unpaid: %o", (more) => {
    const { put, publish, passTime, deltas } = drive(restarting);
    put("p", unpaid("1s", { within: "1h", ...more }));
    publish([event("order", 0, 0)], 0);
    passTime(4000);
    put("p", unpaid("1s", { within: "2h", ...more }), { at: 4000 });
    const backlog = [1, 2, 3].flatMap((id) => [event("order", id, 20 * id), event("pay", id, 20 * id + 10)]);
    publish([...backlog, event("order", 4, 100)], 4000);
    expect(deltas).toEqual([alert(0)]);
    passTime(5000);
    expect(deltas).toEqual([alert(0), alert(4)]);
  });
});
